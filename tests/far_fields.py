"""An element with no symmetry, in closed form and as each solver would write it."""

import numpy as np

from jaxarray._model.tabulation import tabulate

THETA, PHI = np.arange(0, 181, 5), np.arange(0, 361, 10)


def lopsided_power(x, y, z):
    return ((1.25 + z) * (1 + 0.3 * x - 0.2 * y + 0.25 * x * y - 0.3 * y * y) / 2.25) ** 2


def lopsided_field(u, v=0.0):
    """It is 1 at broadside."""
    return np.sqrt(lopsided_power(u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))))


def sphere(theta=THETA, phi=PHI, fastest="theta"):
    grids = np.meshgrid(theta, phi, indexing="xy" if fastest == "theta" else "ij")
    return tuple(grid.ravel().astype(float) for grid in grids)


def directions(theta_deg, phi_deg):
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)


def element_of(power, theta=THETA, phi=PHI):
    angles = sphere(theta, phi)
    return tabulate("element", *angles, power(*directions(*angles)))


def fields(theta, phi, exponent=1):
    """Re and Im of Eθ and of Eφ, with the power shared among all four."""
    size = 7 * lopsided_power(*directions(theta, phi)) ** (exponent / 2)
    along, across = size * np.cos(np.radians(phi)), size * np.sin(np.radians(phi))
    phase = np.radians(3 * theta)
    return [along * np.cos(phase), along * np.sin(phase), across * 0.6, across * 0.8]


def rows(*columns, separator=" "):
    lines = (separator.join(f"{value:.8e}" for value in row) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in lines)


def ffd(frequencies=(3e9,), separator=" "):
    """The pattern at the n-th frequency is the n-th power of the first."""
    theta, phi = sphere(fastest="phi")
    text = f"0 180 {THETA.size}\n0 360 {PHI.size}\n".replace(" ", separator)
    if not frequencies:
        return text + rows(*fields(theta, phi), separator=separator)
    text += f"Frequencies {len(frequencies)}\n"
    for n, hertz in enumerate(frequencies, 1):
        text += f"Frequency {hertz:.15e}\n" + rows(*fields(theta, phi, n), separator=separator)
    return text


def ffe(frequencies=(3e9,), with_fields=True):
    theta, phi = sphere()
    text = "##File Type: Far field\n##File Format: 7\n** A comment\n"
    for n, hertz in enumerate(frequencies, 1):
        gain_db = 10 * n * np.log10(lopsided_power(*directions(theta, phi)))
        text += (
            f"\n#Request Name: FarField1\n#Frequency:   {hertz:.8E}\n"
            "#Coordinate System: Spherical\n"
            f"#No. of Theta Samples: {THETA.size}\n#No. of Phi Samples: {PHI.size}\n"
            '#Result Type: Gain\n#No. of Header Lines: 1\n#  "Theta" "Phi" "Re(Etheta)" '
            '"Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Theta)" "Gain(Phi)" "Gain(Total)"\n'
        )
        parts = [part * with_fields for part in fields(theta, phi, n)]
        text += rows(theta, phi, *parts, gain_db - 1, gain_db - 6.87, gain_db)
    return text


def cst(quantity="Dir.", unit="dBi", with_total=True):
    theta, phi = sphere(phi=PHI[:-1])
    power = lopsided_power(*directions(theta, phi))
    share = 0.5 + 0.4 * np.cos(np.radians(theta))
    sizes = np.array([power, share * power, (1 - share) * power])
    sizes = 10 * np.log10(sizes) if "dB" in unit else sizes ** (0.5 if quantity == "E" else 1)
    header = (
        f"Theta [deg.]  Phi   [deg.]  Abs({quantity:4})[{unit:6}]   Abs(Theta)[{unit:6}]  "
        f"Phase(Theta)[deg.]  Abs(Phi  )[{unit:6}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n"
    )
    columns = theta, phi, sizes[0] * with_total, sizes[1], phi, sizes[2], phi, 40 + 0 * phi
    return header + "-" * 150 + "\n" + rows(*columns)
