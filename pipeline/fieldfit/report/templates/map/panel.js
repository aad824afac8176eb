// The side panel: the choice of layers and of a cell, and the lists of places worth a look.

const SPOTS_AT_ONCE = 30;

function fillChoices(id, layers, current, choose) {
  const choice = ({ id: value, name }) => {
    const input = element("input", { type: "radio", autocomplete: "off", name: id, value, checked: value === current });
    input.onchange = () => choose(value);
    return element("label", {}, input, name);
  };
  byId(id).hidden = !layers.length;
  const hadFocus = byId(id).querySelector("input:focus");
  byId(id).querySelector("div").replaceChildren(...[...layers, { id: "none", name: "None" }].map(choice));
  if (hadFocus) byId(id).querySelector("input:checked").focus();
}

function fillSelect(select, options, choose) {
  for (const [value, text] of options) select.append(element("option", { value }, text));
  select.onchange = () => choose(select.value);
}

function spotList({ title, count, spots }, visit) {
  const section = element("section", {}, element("h2", {}, `${title} (${counted(count)})`));
  const link = (spot) => {
    if (spot.cell === null && !spot.at) return spotBox(spot);
    const onclick = (event) => {
      event.preventDefault();
      visit(spot);
    };
    return spotBox(spot, "a", { href: `#spot=${spot.id}`, onclick });
  };
  const extend = (from) => {
    section.append(...spots.slice(from, from + SPOTS_AT_ONCE).map(link));
    if (from + SPOTS_AT_ONCE < spots.length) {
      const more = button("More", () => {
        extend(from + SPOTS_AT_ONCE);
        more.nextSibling.focus();
        more.remove();
      });
      section.append(more);
    } else if (count > spots.length) section.append(note("The report's files list the rest."));
  };
  extend(0);
  return section;
}

/** On a phone the panel lies over the map. */
function showPanel(open) {
  byId("panel").classList.toggle("open", open);
  byId("menu").setAttribute("aria-expanded", open);
}

function addControl(map, position, content) {
  L.DomEvent.disableClickPropagation(content).disableScrollPropagation(content);
  Object.assign(L.control({ position }), { onAdd: () => content }).addTo(map);
  return content;
}
