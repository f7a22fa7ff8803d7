PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE results (seq INTEGER PRIMARY KEY, result TEXT NOT NULL);
INSERT INTO "results" VALUES(1,'{"format": 1, "seq": 1, "measurement": "m1", "part": "A-1", "profile": "small", "profile_hash": "0db35ee0bdd5982a", "software": "0.1.0", "verdict": "pass", "reasons": [], "details": [], "measured_s": 60.0, "frames": 529, "early": false, "indications": [], "measurements": ["m1"], "faces": [], "time": "2026-12-20T03:11:42.736+00:00"}');
CREATE TABLE started (ticket INTEGER PRIMARY KEY, fallback TEXT NOT NULL);
INSERT INTO "started" VALUES(1,'{"format": 1, "measurement": "m2", "part": "A-2", "profile": "small", "profile_hash": "0db35ee0bdd5982a", "software": "0.1.0", "verdict": "invalid", "reasons": ["interrupted"], "details": ["the daemon died during the measurement"], "measured_s": 0.0, "frames": 0, "early": false, "indications": [], "measurements": ["m2"], "faces": []}');
COMMIT;
