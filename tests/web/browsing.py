"""A browser's page that notices what a user would not: errors, other hosts, missing labels."""

import os
from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=60_000)

_LOOPBACK = "http://127.0.0.1:", "https://127.0.0.1:"
_FLAWS = """() => [
  ...[...document.querySelectorAll("input:not([type=hidden]), select")]
    .filter((field) => !field.labels.length && !field.ariaLabel)
    .map((field) => `no label: ${field.name}`),
  ...[...document.querySelectorAll("[id]")].map((part) => part.id)
    .filter((id, at, ids) => ids.indexOf(id) < at).map((id) => `id twice: ${id}`),
  ...[...document.querySelectorAll("a[href^='#']")].map((link) => link.hash.slice(1))
    .filter((id) => !document.getElementById(id)).map((id) => `link to nothing: ${id}`),
  ...[...document.querySelectorAll("b, i")].map((part) => part.textContent)
    .filter((text) => /^(=1|clinic|é)/.test(text)).map((text) => `text became markup: ${text}`),
  ...(document.documentElement.scrollWidth > innerWidth ? ["wider than the window"] : []),
]"""


def watched(context, complaints):
    """A new page. Requests for anything but loopback are stopped, and noted."""

    def elsewhere(route):
        complaints.append(f"needs the network: {route.request.url}")
        route.abort()

    def logged(message):
        # A page that shows faults has a status to match, which the browser logs.
        if message.type == "error" and "status of 4" not in message.text:
            complaints.append(message.text)

    context.route(lambda url: not url.startswith(_LOOPBACK), elsewhere)
    page = context.new_page()
    page.on("console", logged)
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    return page


def inspect(page, name):
    """Check the page on a phone and on a desk. THEATRE_TEST_SCREENSHOTS names a folder for both."""
    page.wait_for_load_state()  # A click may return before the new page has its styles.
    for size, width in (("narrow", 390), ("wide", 1366)):
        page.set_viewport_size({"width": width, "height": 800})
        if folder := os.environ.get("THEATRE_TEST_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{size}.png", full_page=True)
        assert page.evaluate(_FLAWS) == [], f"{name}, {size}"


def choose(field, name, content):
    data = content.encode() if isinstance(content, str) else content
    field.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
