from edge.benchmarks import study


def test_the_study_counts_finds_misses_and_false_calls():
    longest, *_, shortest = study.at_depth(3, parts=1, seed=0)
    assert (longest.both_found, longest.faint_missed) == (1, 0)
    assert longest.bound_mm < longest.error_mm < longest.fsaft_error_mm < 0.5
    assert shortest.bound_mm > longest.bound_mm
    assert study.clean_parts(8, 0.15, parts=3, seed=0) == ["pass"] * 3
