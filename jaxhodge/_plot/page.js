// Draws the record of page.py, and again whenever another form is chosen.
const record = JSON.parse(document.getElementById("record").textContent);
const choice = document.getElementById("form");
const lighting = record.isFlat
  ? { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 }
  : { ambient: 0.6, diffuse: 0.5, specular: 0.05, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };

function mesh(triangles, style) {
  return { type: "mesh3d", hoverinfo: "skip", lighting, ...triangles, ...style };
}

function traces(form) {
  if (!form) {
    return [mesh(record.body, { color: record.colour, opacity: record.isHollow ? 0.4 : 1 })];
  }
  const style = form.paint ? { intensity: form.paint, ...form.scale } : { color: "#999", opacity: 0.18 };
  // Plotly would keep the last form's colours in the glass, if that were the same trace.
  const parts = [mesh(record.body, { uid: form.paint ? "paint" : "glass", ...style })];
  for (const [place, { level, ...shell }] of form.shells.entries()) {
    const vertices = atob(shell.x.bdata).length / Number(shell.x.dtype[1]);
    const intensity = new Float32Array(vertices).fill(level);
    parts.push(mesh(shell, { intensity, ...form.scale, showscale: place === 0 }));
  }
  if (form.lines) {
    const { strengths, ...points } = form.lines;
    const colours = form.paint ? { color: "#111" } : { color: strengths, ...form.scale, showscale: true };
    const line = { width: form.paint ? 2 : 4, ...colours };
    parts.push({ type: "scatter3d", mode: "lines", hoverinfo: "skip", line, ...points });
  }
  return parts;
}

function axis(place) {
  const visible = place < 2 || !record.isFlat;
  const nticks = Math.ceil(1 + 4 * record.sides["xyz"[place]]);
  const style = { showspikes: false, zeroline: false, tickangle: 0 };
  return { title: { text: record.labels[place] }, range: record.ranges[place], visible, nticks, ...style };
}

function draw() {
  const scene = {
    xaxis: axis(0),
    yaxis: axis(1),
    zaxis: axis(2),
    aspectmode: "manual",
    aspectratio: record.sides,
    camera: { eye: record.eye, up: record.up },
    dragmode: record.isFlat ? "pan" : "orbit",
  };
  // An unchanged revision keeps the camera where the reader has turned it.
  const layout = { scene, uirevision: "kept", showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } };
  const modeBarButtons = [["toImage", "pan3d", "orbitRotation", "resetCameraLastSave3d"]];
  const form = choice && record.forms[choice.selectedIndex];
  return Plotly.react("scene", traces(form), layout, { displaylogo: false, responsive: true, modeBarButtons });
}

choice?.addEventListener("change", draw);
draw();
