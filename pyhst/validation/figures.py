"""Draw a validation's curves."""

from pathlib import Path

from pyhst.validation.outcome import Outcome


def draw(outcome: Outcome, path: Path) -> None:
    """One PNG with the panels side by side: results in colour, references dashed in black."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(outcome.panels), 3.3), layout="constrained")
    for axes, panel in zip(
        figure.subplots(1, len(outcome.panels), squeeze=False)[0], outcome.panels, strict=True
    ):
        for curve in panel.curves:
            if curve.reference:
                axes.plot(curve.x, curve.y, "k--", linewidth=0.9, zorder=3, label=curve.label)
            else:
                axes.plot(curve.x, curve.y, linewidth=1.6, label=curve.label)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        if panel.style == "logarithmic":
            axes.set_yscale("log")
        if panel.style == "shape":
            axes.set_aspect("equal", adjustable="datalim")
        lines, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, lines, strict=True))
        axes.legend(entries.values(), entries.keys(), fontsize=8, frameon=False)
    figure.savefig(path, dpi=80)
