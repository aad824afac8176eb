import pytest


class OpenMap:
    """A map in the browser, with all that it asked for and complained of. No request leaves the machine."""

    def __init__(self, browser, path, link, width):
        self.page = browser.new_page(viewport={"width": width, "height": 750})
        self.page.set_default_timeout(20_000)
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.route(lambda url: url.startswith("http"), lambda route: route.abort())
        self.page.goto(path.resolve().as_uri() + link)

    @property
    def outside(self):
        return [url for url in self.requests if not url.startswith(("data:", "file:"))]

    @property
    def legend(self):
        return self.page.text_content("#legend")

    def choose(self, layer):
        self.page.get_by_label(layer, exact=True).check()

    def centre(self, lat, lon, zoom):
        self.page.evaluate("([at, zoom]) => void map.setView(at, zoom, {animate: false})", [[lat, lon], zoom])

    def click(self, lat, lon, zoom=19, east=0, north=0):
        """Click so many pixels from a place. Gives the popup's lines, and its heading under ""."""
        self.page.evaluate("void map.closePopup()")
        self.page.wait_for_selector(".leaflet-popup", state="detached")
        self.centre(lat, lon, zoom)
        box = self.page.locator("#map").bounding_box()
        self.page.mouse.click(box["x"] + box["width"] / 2 + east, box["y"] + box["height"] / 2 - north)
        return self.popup()

    def popup(self):
        texts = [self.page.locator(f".leaflet-popup {tag}").all_text_contents() for tag in ("h3", "th", "td")]
        return dict(zip(*texts[1:], strict=True)) | {"": texts[0][0]} if texts[0] else {}

    def colour(self, lat, lon, zoom=19):
        """The red, green and blue that are drawn at a place."""
        self.centre(lat, lon, zoom)
        pixel = "[...view.context.getImageData(view.width / 2, view.height / 2, 1, 1).data]"
        return tuple(self.page.evaluate(pixel)[:3])


@pytest.fixture
def open_map(browser):
    """Open a map. It must end with no console error, and with no outside request that the test has not cleared."""
    opened = []

    def open_one(path, link="", width=1200):
        opened.append(OpenMap(browser, path, link, width))
        return opened[-1]

    yield open_one
    for own in opened:
        own.page.close()
        assert own.errors == [] and own.outside == []
