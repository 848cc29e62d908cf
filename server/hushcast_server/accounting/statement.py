"""The plain sentences of a privacy report."""

from hushcast_server.accounting.question import Setting
from hushcast_shared import gdp
from hushcast_shared.calibration import census_sigma
from hushcast_shared.rounding import percent
from hushcast_shared.terms import Noise

CONDITIONS = (
    "The server is honest, and keeps the reports and its own noise secret.",
    "The observer sees only predictions: no report, export, database or backup.",
    "The data is fixed in advance: no hospital's figures respond to the noise or the predictions.",
    "The same patients are in no other study.",
)
FALSE_ALARM_RATE = 0.01
# Amplification that lowers the attacker's hit rate by less than this share is called slight.
_SLIGHT = 0.25


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unit(noise: Noise, rounds: int) -> str:
    """What a figure hides."""
    span = "in one round" if rounds == 1 else f"in each of {rounds:,} rounds"
    if noise.sensitivity is None:
        return f"one patient added, removed or moved between hospitals, {span}"
    return f"any change of up to {noise.sensitivity:.6g} (L2) in one reporter's gains, {span}"


def summary(setting: Setting, stay: int) -> list[str]:
    """What is protected, from whom, how well, and what is not."""
    census = setting.noise.sensitivity is None
    if census:
        noise = f"noise of {census_sigma(setting.mu, 1):.3g} patients (one standard deviation)"
        secret, public = "a patient was there", "bed counts, who reported when, and a hospital's"
    else:
        noise = "noise"
        secret, public = "the change was made", "who reported when, and a reporter's"
    sentences = [
        f"Protected: {unit(setting.noise, 1)}, at μ = {setting.mu:.12g} in Gaussian differential "
        "privacy.",
        f"From whom: everyone outside the reporter, the server and its operator included. Each "
        f"reporter adds {noise} on its own machine, and sends only the noisy figure.",
        f"How well: the best attacker, who knows all the other data and accepts 1% false alarms, "
        f"detects that {secret} at most {_hits(setting.mu, 1)} of the time. Guessing gives 1%.",
    ]
    if stay > 1:
        sentences.append(f"For a stay of {stay:,} rounds this rises to {_hits(setting.mu, stay)}.")
    if setting.rounds and setting.rounds > 1:
        sentences.append(
            f"For someone present in all {setting.rounds:,} rounds of the study it is "
            f"{_hits(setting.mu, setting.rounds)}."
        )
    sentences.append(
        f"Not protected: {public} long-run level, which averaging its reports reveals."
    )
    if not census:
        sentences.append(
            "A person in the data of r reporters is exposed by each of them: multiply μ by √r."
        )
    if setting.reporters_per_expert > 1:
        sentences.append("No extra privacy is claimed for averaging several reporters.")
    return sentences


def conditions(setting: Setting) -> list[str]:
    """What amplification assumes, if the study has any."""
    return list(CONDITIONS) if setting.batching else []


def amplification(mu: float, round_number: int, hit_rate: float) -> str:
    """What batching adds, given the amplified hit rate at 1% false alarms."""
    local = gdp.hit_rate(mu, FALSE_ALARM_RATE)
    verdict = "adds little" if hit_rate > (1 - _SLIGHT) * local else "helps"
    return (
        f"Batching {verdict} in round {round_number:,}: under the amplified figure's conditions, "
        f"an observer who sees only predictions succeeds at most {percent(hit_rate)} of the time, "
        f"against {percent(local)} without it. Amplification is usually slight in a study's first "
        "few hundred rounds, and it never protects against the server."
    )


def _hits(mu: float, rounds: int) -> str:
    return percent(gdp.hit_rate(mu * rounds**0.5, FALSE_ALARM_RATE))
