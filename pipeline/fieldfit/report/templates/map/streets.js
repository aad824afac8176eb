// The street background. Nothing is fetched until the reader ticks its box, and no link can tick it.

function offerStreets(map) {
  const { url, credits, osm } = DATA.streets;
  const [box, message] = [byId("streets"), byId("streets-note")];
  if (!url) {
    box.parentElement.hidden = true;
    return;
  }
  const say = (text, bad) => Object.assign(message, { textContent: text, className: bad ? "note bad" : "note" });
  const host = url.split("/")[2].replace("{s}.", "");
  const warn = () => say(`Fetched from ${host}, which then learns where you look.`);
  const credit = ([text, href]) => element(href ? "a" : "span", href ? { href, target: "_blank" } : {}, text).outerHTML;
  const options = { attribution: credits.map(credit).join(" · "), maxZoom: map.getMaxZoom(), maxNativeZoom: 19 };
  const tiles = L.tileLayer(url, { ...options, referrerPolicy: "origin", updateWhenIdle: true });
  tiles.on("tileerror", () => say(`${host} sent no tiles. Check the connection, and tiles_url under [map].`, true));
  box.checked = false;
  warn();
  box.onchange = () => {
    warn();
    // OpenStreetMap's terms ask for a Referer, which a browser never sends from a file.
    if (box.checked && osm && location.protocol === "file:") {
      box.checked = false;
      say(
        "OpenStreetMap's terms do not allow a page opened as a file. In the reports folder, run " +
          "“python -m http.server -b 127.0.0.1” and open http://127.0.0.1:8000/map.html, or set tiles_url under [map].",
        true,
      );
    }
    if (box.checked) tiles.addTo(map);
    else tiles.remove();
  };
}
