(* One part at a time through a thermosaft station, over Modbus TCP. docs/modbus.md explains the registers.

   Dialect: IEC 61131-3 Structured Text as in Beckhoff TwinCAT 3.1, with TON from Tc2_Standard.

   Call it in every scan. The Modbus client writes Tx, then reads Rx, over and over.
   A part is good only while Good is TRUE; with Done and not Good, reject it.

   It triggers on Ready (Rx[2].0), which stays low until the last part's result is stored. It has no use for
   AcceptsTrigger (Rx[2].12), since it begins no part before the last one is Done. *)
FUNCTION_BLOCK FB_Thermosaft
VAR_INPUT
    Execute : BOOL;                 (* A part is at rest. Hold it until Done, and drop it before the next part. *)
    PartNumber : UDINT;             (* From 1; it may repeat *)
    Recipe : WORD;                  (* The profile's number; 0 for the selected one *)
    GeneratorDone : BOOL;           (* The generator has heated *)
    GeneratorFault : BOOL;
    Reset : BOOL;
    Exchanged : BOOL;               (* TRUE for one scan, when a write and the read after it have succeeded *)
    MaxGap : TIME := T#100MS;       (* The longest time from one exchange to the next *)
    Rx : ARRAY[0..124] OF WORD;     (* Registers 0 to 124 *)
END_VAR
VAR_OUTPUT
    Tx : ARRAY[200..228] OF WORD;   (* Registers 200 to 228 *)
    Online : BOOL;
    Fire : BOOL;                    (* The generator starts when this rises, and must stop when it falls *)
    Done : BOOL;
    Good : BOOL;
    Verdict : WORD;                 (* 1 pass, 2 fail, 3 invalid; 0 if the part has no result *)
END_VAR
VAR CONSTANT
    IDLE : INT := 0;
    TRIGGERING : INT := 1;
    MEASURING : INT := 2;
    FINISHED : INT := 3;
END_VAR
VAR
    Phase : INT;
    Gap : TON;
    Hung : TON;
    Heard : BOOL;
    LastBeat : WORD;
    Number : UDINT;
    SeqBefore : UDINT;              (* The newest result when the trigger was accepted *)
    ResultSeq : UDINT;
    WasCold : BOOL;                 (* GeneratorDone has been low since the trigger *)
    Faults : INT;                   (* Exchanges for which HeatingFault is still held *)
    Aborts : INT;                   (* The same for Abort *)
END_VAR

Gap(IN := NOT Exchanged, PT := MaxGap);
Hung(IN := Rx[1] = LastBeat, PT := T#2S);
LastBeat := Rx[1];
Heard := Heard OR Exchanged;
Online := Heard AND (NOT Gap.Q) AND (NOT Hung.Q) AND (Rx[0] = 1);

(* The exchange that is under way began before the fault, so only the one after it is sure to carry the bit. *)
IF GeneratorFault THEN
    Faults := 2;
ELSIF Exchanged AND (Faults > 0) THEN
    Faults := Faults - 1;
END_IF;

IF ((Phase = TRIGGERING) OR (Phase = MEASURING)) AND ((NOT Online) OR (NOT Execute) OR GeneratorFault) THEN
    Aborts := 2;
    Phase := FINISHED;
ELSIF Exchanged AND (Aborts > 0) THEN
    Aborts := Aborts - 1;
END_IF;

ResultSeq := SHL(WORD_TO_UDINT(Rx[12]), 16) + WORD_TO_UDINT(Rx[13]);

CASE Phase OF
IDLE:
    (* Only in the scan of an exchange: Ready, no answer to an earlier trigger, and no earlier result. *)
    IF Execute AND Exchanged AND Online AND (Faults = 0) AND (Aborts = 0)
            AND Rx[2].0 AND (NOT Rx[2].3) AND (NOT Rx[2].4) AND (NOT Rx[2].5) THEN
        Number := PartNumber;
        Tx[204] := Recipe;
        Tx[206] := UDINT_TO_WORD(SHR(Number, 16));
        Tx[207] := UDINT_TO_WORD(Number);
        WasCold := FALSE;
        Phase := TRIGGERING;
    END_IF;
TRIGGERING:
    IF Exchanged AND Rx[2].3 THEN
        SeqBefore := SHL(WORD_TO_UDINT(Rx[8]), 16) + WORD_TO_UDINT(Rx[9]);
        Phase := MEASURING;
    ELSIF Exchanged AND Rx[2].4 THEN
        Phase := FINISHED;
    END_IF;
MEASURING:
    (* The number alone may be an earlier part's too. The result must also be newer than the trigger. *)
    IF Exchanged AND Rx[2].5 AND (ResultSeq > SeqBefore) AND (Rx[23] = Tx[206]) AND (Rx[24] = Tx[207]) THEN
        Verdict := Rx[14];
        Phase := FINISHED;
    ELSIF Exchanged AND (NOT Rx[2].1) AND (NOT Rx[2].5) THEN
        Phase := FINISHED;
    END_IF;
FINISHED:
    IF NOT Execute THEN
        Verdict := 0;
        Phase := IDLE;
    END_IF;
END_CASE;

WasCold := WasCold OR (NOT GeneratorDone);
Fire := (Phase = TRIGGERING) OR (Fire AND (Phase = MEASURING) AND (NOT Rx[2].2));
Done := Execute AND (Phase = FINISHED);
Good := Done AND (Verdict = 1) AND (PartNumber = Number);

Tx[200].0 := Phase = TRIGGERING;
Tx[200].1 := (Phase = MEASURING) AND (Tx[200].1 OR (WasCold AND GeneratorDone));
Tx[200].2 := Faults > 0;
Tx[200].3 := Aborts > 0;
Tx[200].5 := Reset;
IF Exchanged THEN
    Tx[201] := UDINT_TO_WORD(WORD_TO_UDINT(Tx[201]) + 1);
    (* Every result is taken off the buffer. Those of other parts stay in the station's journal. *)
    IF Rx[2].5 THEN
        Tx[202] := Rx[12];
        Tx[203] := Rx[13];
    END_IF;
END_IF;
END_FUNCTION_BLOCK
