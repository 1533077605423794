"""A trial in words and tables, for the terminal and the report alike."""

from tremorwatch.events.training import Trial

Rows = list[tuple[str, ...]]
_SPLITS = {"group": "by group", "day": "by day", "time": "into runs of time"}


def trial_facts(trial: Trial) -> list[tuple[str, str]]:
    scores, groups = trial.scores(), len(set(trial.examples.groups.tolist()))
    low, high = scores["kappa_interval"]
    facts = [
        (
            "Events",
            f"{scores['events']} of {len(scores['classes'])} classes, split "
            f"{_SPLITS[trial.examples.split_by]} ({groups})",
        ),
        (
            "Kappa",
            f"{scores['kappa']:.3f}, standard error {scores['kappa_standard_error']:.3f} (95 %: {low:.2f} to "
            f"{high:.2f})",
        ),
        ("Accuracy", f"{scores['accuracy']:.1%}"),
    ]
    if trial.recipe.method == "llaima":
        facts.append(("Uncorrected", f"kappa min {scores['kappa_min']:.3f}, kappa max {scores['kappa_max']:.3f}"))
    if scores["least_confidence"]:
        rest = f"; {scores['confident_accuracy']:.1%} of the rest are right" if scores["uncertain_share"] < 1 else ""
        facts.append(
            ("Uncertain", f"{scores['uncertain_share']:.1%}, below confidence {scores['least_confidence']:g}{rest}")
        )
    return facts


def contingency_rows(trial: Trial) -> Rows:
    """The header comes first."""
    agreement, classes = trial.agreement, trial.examples.classes
    rows: Rows = [("Analyst \\ classifier", *classes, "Sensitivity", "Specificity", "Exactitude", "Error")]
    for label, name in enumerate(classes):
        rows.append((name, *map(str, agreement.table[label]), *(f"{each:.2f}" for each in agreement.indices(label))))
    return rows
