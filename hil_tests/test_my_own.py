"""A scenario of your own: copy this file."""


def test_a_break_soon_after_a_restart(prove):
    def scenario(s):
        s.worst_corner()
        for share in (0.5, 1.0):
            s.run_at(share * s.working_speed_mps)
            s.break_thread()
            s.settle()
            s.set("thread_break", False)
            s.wait(60)

    slow, fast = prove(scenario).stops
    assert slow.armed_nm < fast.armed_nm
