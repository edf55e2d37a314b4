// Shows status.json, afresh each second. Every value goes in as text, never as markup.
'use strict'

const unknown = '–'
const amount = (value, unit, digits = 0) => value == null ? unknown : value.toFixed(digits) + unit
const percent = share => share == null ? unknown : amount(100 * share, '%')
const count = n => n.toLocaleString('en-GB')

function element(tag, ...children) {
  const e = document.createElement(tag)
  e.append(...children)
  return e
}

function fill(id, rows, whenEmpty) {
  const table = document.getElementById(id)
  const body = table.tBodies[0]
  body.replaceChildren(...rows.map(cells => element('tr', ...cells.map(cell => element('td', cell)))))
  if (rows.length === 0) {
    Object.assign(body.insertRow().insertCell(), { textContent: whenEmpty, className: 'empty', colSpan: table.rows[0].cells.length })
  }
}

function show(status) {
  document.title = document.getElementById('title').textContent = `Node ${status.node}`

  const totals = { 'Sent': status.sent, 'Delivered': status.delivered, 'Relayed': status.relayed, 'Waiting': status.queued }
  document.getElementById('totals').replaceChildren(
    ...Object.entries(totals).map(([name, n]) => element('div', element('dt', name), element('dd', count(n)))))

  fill('neighbours', status.neighbours.map(n => [
    n.node, n.transport, n.suspect ? 'suspect' : 'up', percent(n.quality),
    amount(n.round_trip_seconds ? 1000 * n.round_trip_seconds : null, ' ms', 1),
    amount(n.silence_seconds, ' s ago', 1), amount(n.distance_metres, ' m'), percent(n.battery),
  ]), 'No node is in range.')
  fill('routes', status.routes.map(r => [r.destination, r.next_hop, r.hops || unknown]), 'No routes.')
  fill('drops', status.drops.map(d => [d.reason, d.of, count(d.count)]), 'Nothing has been dropped.')
  fill('peers', status.peers.map(p => [p.node, p.systems.join(', ') || unknown, amount(p.silence_seconds, ' s ago', 1)]),
    'No traffic starts or ends here.')

  const v = status.vehicle
  fill('vehicle', v ? [[
    v.system, v.latitude == null ? 'no fix' : `${v.latitude.toFixed(5)}, ${v.longitude.toFixed(5)}`,
    amount(v.altitude_metres, ' m'), amount(v.speed_metres_per_second, ' m/s', 1), percent(v.battery),
  ]] : [], 'No autopilot is reporting.')
}

async function refresh() {
  let live = false
  try {
    const response = await fetch('status.json', { signal: AbortSignal.timeout(5000) })
    show(await response.json())
    live = true
  } catch (error) {
    console.debug(error)
  }
  document.body.classList.toggle('stale', !live)
  document.getElementById('state').textContent = live ? 'Live' : 'The bridge does not answer: these figures are old'
  setTimeout(refresh, 1000)
}

refresh()
