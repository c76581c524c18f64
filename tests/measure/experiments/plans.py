"""Each experiment: the jobs that it runs, in full and in small, and the tables and claims that follow."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from trials import Job

METHOD_NAMES = {
    "ours": "Pelorus",
    "ours_free": "Pelorus, no shared envelope",
    "ours_uncoupled": "Pelorus, sets uncoupled",
    "alg": "DC-CPD-ALG",
    "als": "DC-CPD-ALS",
    "nls": "DC-CPD-NLS",
    "qn": "DC-CPD-QN",
    "als_neighbours": "DC-CPD-ALS, neighbouring bins only",
    "als_from_truth": "DC-CPD-ALS, started at the truth",
    "sobium": "SOBIUM",
    "cpd_c": "CPD-C",
    "mcca": "MCCA",
    "gojd": "GOJD",
    "command": "Tensors",
    "command_whiten_noisy": "Tensors, `--whiten --noise ignore`",
    "command_whiten": "Tensors, `--whiten`",
}
REFINERS = ("als", "nls", "qn")
PAPER_METHODS = ("alg", *REFINERS, "sobium", "cpd_c")
OVERDETERMINED_METHODS = ("mcca", "gojd")
NOISY_ITERATIONS = {"als_iterations": 300, "qn_iterations": 300, "nls_iterations": 100}
EXACT_ITERATIONS = {"als_iterations": 2000, "qn_iterations": 2000, "nls_iterations": 500}
EXACT_ERROR = 1e-18

# What the paper prints: Table III by sensors, and the algebraic column of Table IV.
PAPER_BOUNDS = {2: (2, 2), 3: (5, 4), 4: (10, 9), 5: (16, 14), 6: (23, 21), 7: (32, 30), 8: (42, 40)}
PAPER_ERRORS = {3: "7.1e-15", 4: "8.9e-13", 5: "1.4e-12", 6: "4.7e-13", 7: "7.3e-13"}


@dataclass
class Curves:
    """One figure: a panel for each job, and in it each method's value against the SNR."""

    name: str
    axis: str
    jobs: list[Job]
    value: Callable[[Job, str, int], float]


@dataclass
class Report:
    tables: list[str] = field(default_factory=list)
    claims: list[tuple[bool, str]] = field(default_factory=list)
    figures: list[Curves] = field(default_factory=list)


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def bounds_jobs(small: bool) -> list[Job]:
    return [Job(str(n), {"kind": "bounds", "sensors": n}) for n in range(2, 7 if small else 9)]


def bounds_report(jobs: list[Job], small: bool) -> Report:
    found = {int(job.title): (job.trials[0]["coupled"], job.trials[0]["single"]) for job in jobs}
    rows = [[name, *(str(pair[k]) for pair in found.values())] for k, name in enumerate(["DC-CPD", "CPD"])]
    agree = all(PAPER_BOUNDS[sensors] == pair for sensors, pair in found.items())
    return Report([table(["N", *map(str, found)], rows)],
                  [(agree, "the computed bounds are those of Table III")])


def exact_job(sensors: int, draws: int, methods: tuple[str, ...]) -> Job:
    rank = PAPER_BOUNDS[sensors][0]
    return Job(f"{sensors}, {rank}", {"kind": "exact", "sensors": sensors, "rank": rank, **EXACT_ITERATIONS},
               draws, methods)


def exact_jobs(small: bool) -> list[Job]:
    algebraic = {3: 20, 4: 20, 5: 5, 6: 2, 7: 1, 8: 1} if small else dict.fromkeys(range(3, 9), 100)
    iterative = {3: 3} if small else {3: 100, 4: 20, 5: 10, 6: 4, 7: 2, 8: 1}
    return [*(exact_job(sensors, draws, ("one_triple",)) for sensors, draws in algebraic.items()),
            *(exact_job(sensors, draws, REFINERS) for sensors, draws in iterative.items())]


def exact_report(jobs: list[Job], small: bool) -> Report:
    algebraic = [job for job in jobs if job.methods != REFINERS]
    rows = [[job.title, str(job.draws), f"{job.mean_error('one_triple'):.1e}",
             f"{max(job.values('error', 'one_triple')):.1e}", f"{1000 * job.mean_cpu_s('one_triple'):.1f}",
             PAPER_ERRORS.get(int(job.arguments["sensors"]), "")] for job in algebraic]

    iterative = [[job.title, METHOD_NAMES[method], str(job.draws),
                  str(sum(error < 1e-10 for error in job.values("error", method))),
                  f"{job.mean_error(method):.2g}", f"{job.mean_cpu_s(method):.2g}"]
                 for job in jobs if job.methods == REFINERS for method in REFINERS]
    return Report(
        [table(["N, R", "Draws", "Algebraic: mean error", "Worst", "CPU ms", "The paper's mean error"], rows),
         table(["N, R", "Method", "Draws", "Exact draws", "Mean error", "Mean CPU s"], iterative)],
        [(job.mean_error("one_triple") < EXACT_ERROR, f"N, R = {job.title}: mean error under {EXACT_ERROR}")
         for job in algebraic])


def speed_jobs(small: bool) -> list[Job]:
    return [exact_job(6 if small else 7, 1 if small else 3, ("all_triples", "one_triple"))]


def speed_report(jobs: list[Job], small: bool) -> Report:
    (job,) = jobs
    # The small run is a test, and has to hold in a sanitizer's build too.
    wanted = 3 if small else 50
    ratio = job.mean_cpu_s("all_triples") / job.mean_cpu_s("one_triple")
    routes = {"all_triples": "All nine triples, full eigendecompositions",
              "one_triple": "One triple, inverse iteration"}
    rows = [[name, f"{job.mean_error(route):.1e}", f"{job.mean_cpu_s(route):.3f}",
             f"{job.mean_cpu_s('all_triples') / job.mean_cpu_s(route):.0f}"]
            for route, name in routes.items()]
    return Report(
        [table([f"N, R = {job.title}; {job.draws} draws", "Mean error", "CPU s", "Times as fast"], rows)],
        [(all(job.mean_error(route) < EXACT_ERROR for route in routes), "both routes are exact"),
         (ratio >= wanted, f"one triple is {ratio:.0f} times as fast; at least {wanted} wanted")])


def snr_table(jobs: list[Job], snrs_db: tuple[int, ...], cell: Callable[[Job, str, int], str]) -> str:
    columns = [(job, snr) for job in jobs for snr in snrs_db if snr in job.snrs_db]
    methods = [method for method in METHOD_NAMES if any(method in job.methods for job in jobs)]
    return table(["Method", *(f"{job.label()} {snr} dB" for job, snr in columns)],
                 ([METHOD_NAMES[method], *(cell(job, method, snr) if method in job.methods else ""
                                           for job, snr in columns)] for method in methods))


def error_cell(job: Job, method: str, snr_db: int) -> str:
    return f"{job.mean_error(method, snr_db):#.2g}"


def margin(job: Job, baseline: str) -> float:
    """By which share our mean error is below the baseline's, at the SNR where that is least."""
    return min(1 - job.mean_error("ours", snr) / job.mean_error(baseline, snr) for snr in job.snrs_db)


def margin_claim(job: Job, baseline: str, wanted: float) -> tuple[bool, str]:
    least = margin(job, baseline)
    return least > wanted, (f'{job.label()} at every SNR {least:.0%} or more below '
                            f'"{METHOD_NAMES[baseline]}"; over {wanted:.0%} wanted')


def separation_jobs(small: bool) -> list[Job]:
    jobs = []
    settings = [("a", 3, 3, 50, 200), ("b", 3, 4, 100, 200), ("c", 4, 8, 250, 40)]
    for label, sensors, rank, frame, draws in settings:
        methods: tuple[str, ...] = ("ours", "ours_uncoupled", *PAPER_METHODS)
        if rank <= sensors:
            methods += OVERDETERMINED_METHODS
        if small and label == "c":
            methods = ("ours", "sobium", "cpd_c")
        shape = {"sensors": sensors, "rank": rank, "frame": frame}
        jobs.append(Job(f"({label}) N = {sensors}, R = {rank}",
                        {"kind": "separation", **shape, **NOISY_ITERATIONS},
                        (8 if label == "c" else 12) if small else draws, methods,
                        tuple(range(0, 41, 20 if small else 5))))
    return jobs


def separation_report(jobs: list[Job], small: bool) -> Report:
    claims = []
    for job, wanted in zip(jobs, [0.004, 0.006, 0.04]):
        error = job.mean_error("ours", 20)
        claims.append((error <= wanted, f"{job.label()} error {error:.2g} at 20 dB; at most {wanted} wanted"))
        claims += [margin_claim(job, baseline, 0) for baseline in ("sobium", "cpd_c")]
    return Report([snr_table(jobs, (0, 20, 40), error_cell)], claims,
                  [Curves("separation", "Mean relative error", jobs, Job.mean_error)])


def command_jobs(small: bool) -> list[Job]:
    methods = tuple(method for method in METHOD_NAMES if method.startswith("command"))
    return [replace(job, methods=methods, snrs_db=(0, 20) if job.label() == "(b)" and not small else (20,))
            for job in separation_jobs(small) if job.label() == "(b)" or not small]


def command_report(jobs: list[Job], small: bool) -> Report:
    errors = {job.label(): job.mean_error("command_whiten", 20) for job in jobs}
    return Report([snr_table(jobs, (0, 20), error_cell)],
                  [(errors["(b)"] <= 0.01, f"(b) whitened, error {errors['(b)']:.2g}; at most 0.01 wanted")])


def wideband_jobs(small: bool) -> list[Job]:
    methods = ("ours", "ours_free", "ours_uncoupled", *PAPER_METHODS, "als_neighbours", "als_from_truth")
    draws, snrs_db = (4, (0, 20)) if small else (30, (0, 5, 10, 15, 20))
    return [Job("(a) 3 sources, L of 5 sensors", {"kind": "wideband", "array": "l", **NOISY_ITERATIONS},
                draws, methods + OVERDETERMINED_METHODS, snrs_db),
            Job("(b) 5 sources, ring of 4 sensors", {"kind": "wideband", "array": "ring", **NOISY_ITERATIONS},
                draws, methods, snrs_db)]


def wideband_report(jobs: list[Job], small: bool) -> Report:
    # Four draws cannot settle the closer race, against separate CPDs with our own conditioning.
    baselines = ("sobium", "cpd_c") if small else ("sobium", "cpd_c", "ours_uncoupled")
    return Report(
        [snr_table(jobs, (0, 10, 20), error_cell),
         snr_table(jobs, (0, 10, 20), lambda job, method, snr: f"{job.median_angle_deg(method, snr):.2f}")],
        [margin_claim(jobs[1], baseline, 0.3) for baseline in baselines],
        [Curves("wideband", "Mean relative error", jobs, Job.mean_error),
         Curves("wideband-angles", "Median direction error (degrees)", jobs, Job.median_angle_deg)])


EXPERIMENTS: dict[str, tuple[Callable[[bool], list[Job]], Callable[[list[Job], bool], Report]]] = {
    "bounds": (bounds_jobs, bounds_report),
    "exact": (exact_jobs, exact_report),
    "speed": (speed_jobs, speed_report),
    "separation": (separation_jobs, separation_report),
    "command": (command_jobs, command_report),
    "wideband": (wideband_jobs, wideband_report),
}
