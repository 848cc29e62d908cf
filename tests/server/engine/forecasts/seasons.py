"""Small made-up seasons, and a forecaster following them."""

import numpy as np

from hushcast_server.engine import Forecaster, Reports


def noisy_reports(cases, beds=600.0, seed=0, mu=1.0):
    """One run's reports of (rounds, hospitals) counts, where NaN is an absent one."""
    beds = np.broadcast_to(np.asarray(beds, dtype=float), cases.shape)
    sigma = 2**0.5 / (mu * beds)
    noise = sigma * np.random.default_rng(seed).standard_normal(cases.shape)
    values = np.minimum(cases / beds, 1) + noise
    absent = np.isnan(values)
    tables = (
        np.nan_to_num(values),
        np.where(absent, np.inf, sigma**2),
        np.where(absent, np.nan, beds),
    )
    return [Reports(*(row[None] for row in rows)) for rows in zip(*tables, strict=True)]


def after(rounds):
    forecaster = Forecaster.start(*rounds[0].values.shape)
    for reports in rounds:
        forecaster.advance(reports)
    return forecaster


def follow(cases, beds=600.0):
    return after(noisy_reports(cases, beds))


def steady(rounds=10):
    """Twelve hospitals, from the fullest down. The fifth has about 47 patients."""
    usual = np.array([100, 85, 70, 58, 47, 40, 35, 30, 25, 20, 15, 10])
    return usual * np.random.default_rng(1).lognormal(0, 0.04, (rounds, len(usual)))
