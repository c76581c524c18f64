"""Headless Chromium that can reach nothing but loopback."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from rig import wait_for


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update", "disable-dev-shm-usage",
                     "hide-scrollbars", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")  # Chromium does not start as root otherwise.
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)

    def emulate(self, width=1280, height=900, scheme="light", scale=1):
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", media)

    def each(self, selector, expression="e.textContent"):
        """The expression's value for each visible element `e`, all read at one instant."""
        return self.driver.execute_script(
            f"return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
            f".map(e => {expression})", selector)

    def wait_for_text(self, selector, text):
        wait_for(lambda: any(text in shown for shown in self.each(selector)), f"{text!r} in {selector}")

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def click_at(self, selector):
        """With the mouse, where the element is now. This suits one that is redrawn all the time."""
        centre = "(b => [b.x + b.width / 2, b.y + b.height / 2])(e.getBoundingClientRect())"
        ((x, y),) = self.each(selector, centre)
        for kind in ("mousePressed", "mouseReleased"):
            event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def errors(self):
        """Exceptions, failed loads and breaches of the content security policy, since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
