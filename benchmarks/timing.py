"""Prints the firmware's timing figures, all from the emulated Pico. Run: python benchmarks/timing.py"""

import statistics

import tick
import trip

if __name__ == "__main__":
    print("Emulated Pico. Edge to output in us, best and worst of 22:")
    for load, ways in trip.measure(22).items():
        print(f"  {load:<24}", *(f"{way} {min(us):.2f} to {max(us):.2f};" for way, us in ways.items()))
    print("Control tick in motion, heap locked:")
    for load in tick.LOADS:
        figures = tick.measure(load)
        if figures.failures:
            raise SystemExit("\n".join(figures.failures))
        print(
            f"  {load:<24} median {statistics.median(figures.lengths_us):.0f} us, "
            f"worst {max(figures.lengths_us):.0f} us of {len(figures.lengths_us)}; "
            f"longest period {figures.longest_gap_us:.0f} us; heap {figures.heap_bytes} bytes; "
            f"armed after {figures.armed_ms:.0f} ms"
        )
