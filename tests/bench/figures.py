"""What every benchmark in Python imports."""


def report(what, value, unit, relation="", target=0, baseline=""):
    """One row of the table that run.py lays out. `relation` is "<=" or ">=", if there is a target.
    """
    print(what, value, unit, relation, target, baseline, sep="\t", flush=True)
