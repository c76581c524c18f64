"""Draws a figure of curves against the SNR."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from plans import METHOD_NAMES, Curves

# Colour, marker and line: ours in black, the paper's in cool colours, the baselines in warm ones.
STYLES = {
    "ours": ("black", "o", "-"),
    "ours_free": ("dimgray", "o", "--"),
    "ours_uncoupled": ("darkgray", "o", ":"),
    "alg": ("#56b4e9", "s", "-"),
    "als": ("#0072b2", "+", "-"),
    "nls": ("#009e73", "x", "-"),
    "qn": ("#332288", "d", ":"),
    "als_neighbours": ("#0072b2", "*", "--"),
    "als_from_truth": ("#0072b2", ".", ":"),
    "sobium": ("#d55e00", "^", "--"),
    "cpd_c": ("#e69f00", "v", "--"),
    "mcca": ("#882255", "<", "-."),
    "gojd": ("#cc79a7", ">", "-."),
}


def draw(curves: Curves, path: Path) -> None:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    panels = figure.subplots(1, len(curves.jobs), sharey=True)
    for panel, job in zip(panels, curves.jobs):
        for method in job.methods:
            color, marker, line = STYLES[method]
            panel.semilogy(job.snrs_db, [curves.value(job, method, snr) for snr in job.snrs_db], color=color,
                           marker=marker, linestyle=line, markersize=5, markerfacecolor="none",
                           linewidth=2.2 if method == "ours" else 1.2, label=METHOD_NAMES[method])
        panel.set(title=f"{job.title}; {job.draws} draws", xlabel="SNR (dB)", xticks=job.snrs_db)
        panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=FormatStrFormatter("%g"),
                        minor_formatter=NullFormatter())
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(curves.axis)
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1, 0.5),
                      frameon=False, fontsize=9)
    figure.savefig(path, dpi=100)
