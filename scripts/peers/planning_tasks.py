"""Finds the planning competition's tasks in a checkout of aibasel/downward-benchmarks."""
import json
import math
import re
import subprocess
import sys


def satisficing_domains(checkout):
    """The folders of the satisficing tracks. Of several editions of a domain, only the last by name."""
    listing = subprocess.run([sys.executable, checkout / "suites.py", "satisficing"], capture_output=True, text=True, check=True)
    folders = sorted(json.loads(listing.stdout))
    return list({re.sub(r"(-(sat)?\d\d)?(-strips|-adl)?$", "", folder): folder for folder in folders}.values())


def in_natural_order(path):
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def task(folder, percent):
    """The domain file and the problem file that lies so far through the folder's problems. Later ones tend to be larger."""
    problems = sorted((path for path in folder.glob("*.pddl") if "domain" not in path.name), key=in_natural_order)
    if not problems:
        sys.exit(f"{folder} holds no PDDL problem")
    problem = problems[max(math.ceil(len(problems) * percent / 100), 1) - 1]
    own = [f"{problem.stem}-domain.pddl", f"{problem.name[:3]}-domain.pddl", f"domain_{problem.name}", f"domain-{problem.name}"]
    for name in [*own, "domain.pddl"]:
        if (folder / name).exists():
            return folder / name, problem
    sys.exit(f"{problem} has no domain file")
