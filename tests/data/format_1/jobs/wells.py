"""Two tilted wells."""


def log_density(x):
    return 0.3 * x[0] - 2.0 * (x[0] ** 2 - 1) ** 2 - (x[1] - x[0]) ** 2
