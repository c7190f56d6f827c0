"""Shapes to look at, and a real browser to look with."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    """The system's own, since Playwright's would have to be downloaded."""
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("the page's tests need chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def places(path):
    """Of the dots in a path of a picture."""
    return np.array(re.findall(r"M(-?\d+) (-?\d+)h0", path), int)


def dots(markup, ink):
    return places("".join(re.findall(rf'class="dots {ink}"[^>]* d="([^"]*)"', markup)))


def turned(points, degrees, shift=0, decimals=6):
    """About the z axis, and then rounded."""
    points, angle = np.array(points, float), np.radians(degrees)
    matrix = np.eye(points.shape[1])
    matrix[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return (points @ matrix.T + shift).round(decimals)


def gear(teeth=11, points=660):
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    radii = 20 + 2.4 * np.tanh(3 * np.sin(teeth * angles))
    hole = 6 * np.exp(1j * angles[::6])
    outline = np.concatenate(
        [radii * np.exp(1j * angles), hole.real.clip(None, 4.5) + 1j * hole.imag]
    )
    return np.column_stack([outline.real, outline.imag]).round(3)


def spring(points=900):
    along = np.linspace(0, 1, points)
    radii, angles = 10 - 5 * along, 12 * np.pi * along
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 30 * along]).round(3)


def ring(points):
    """The surface of a torus."""
    around, across = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, points))
    radii = 30 + 9 * np.cos(across)
    columns = [radii * np.cos(around), radii * np.sin(around), 9 * np.sin(across)]
    return np.column_stack(columns).round(3)
