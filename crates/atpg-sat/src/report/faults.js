// Unpacks the faults, and shows one page of those that match. faults.rs describes their form.
(async () => {
  const PAGE = 100;
  const part = (id) => document.getElementById(id);
  const text = atob(part("packed").textContent);
  const bytes = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const lines = (await new Response(stream).text()).split("\n");
  const kinds = JSON.parse(lines.shift());
  const kindOf = (line) => line.charCodeAt(0) - 65;
  const number = (count) => count.toLocaleString("en");

  const counts = kinds.map(() => 0);
  lines.forEach((line) => counts[kindOf(line)]++);
  kinds.forEach(([name, reason], kind) => {
    part("kind").add(new Option(`${name} ${reason} (${number(counts[kind])})`, kind));
  });

  let matches = lines;
  let first = 0;
  const show = () => {
    const shown = matches.slice(first, first + PAGE);
    part("rows").replaceChildren();
    for (const line of shown) {
      const row = part("rows").insertRow();
      for (const cell of [line.slice(2), line[1], ...kinds[kindOf(line)]]) row.insertCell().textContent = cell;
    }
    const range = `${number(first + 1)} to ${number(first + shown.length)} of ${number(matches.length)}`;
    part("found").textContent = shown.length ? range : "No fault matches";
    part("previous").disabled = first === 0;
    part("next").disabled = first + PAGE >= matches.length;
  };

  // Every word must be in the site, the class or the reason.
  const search = () => {
    const chosen = part("kind").value;
    matches = chosen === "" ? lines : lines.filter((line) => kindOf(line) === Number(chosen));
    for (const word of part("search").value.toLowerCase().split(/\s+/).filter(Boolean)) {
      const fits = kinds.map(([name, reason]) => name.startsWith(word) || reason.startsWith(word));
      matches = matches.filter((line) => fits[kindOf(line)] || line.toLowerCase().includes(word, 2));
    }
    first = 0;
    show();
  };
  const turn = (step) => () => {
    first += step;
    show();
  };
  part("controls").addEventListener("input", search);
  part("controls").addEventListener("submit", (event) => event.preventDefault());
  part("previous").addEventListener("click", turn(-PAGE));
  part("next").addEventListener("click", turn(PAGE));
  search();
})();
