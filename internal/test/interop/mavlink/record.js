// Prints examples/internal/bridge/mavlink/recorded/frames.txt: frames that node-mavlink
// made, so that the decoder is tested against an encoder that is not ours.
'use strict'
const { minimal, common, MavLinkProtocolV1, MavLinkProtocolV2, MavLinkPacketSignature } = require('node-mavlink')

const v1 = message => new MavLinkProtocolV1(7, 1).serialize(message, 0)
const v2 = (message, system = 7, component = 1) => new MavLinkProtocolV2(system, component).serialize(message, 0)
function signed(message) {
  const protocol = new MavLinkProtocolV2(7, 1, MavLinkProtocolV2.IFLAG_SIGNED)
  return protocol.sign(protocol.serialize(message, 0), 1, MavLinkPacketSignature.key('test'), Date.UTC(2026, 0))
}
const make = (Type, fields) => Object.assign(new Type(), fields)
const print = (name, frame) => console.log(name, frame.toString('hex'))

const place = { lat: -353632610, lon: 1491652300, alt: 584250 }
const estimate = fields => make(common.GlobalPositionInt, { ...place, vx: 1200, vy: -350, vz: 75, hdg: 9000, ...fields })
const fix = fields => make(common.GpsRawInt, { ...place, alt: 590000, fixType: 3, vel: 500, cog: 9000, ...fields })
const status = batteryRemaining => make(common.SysStatus, { voltageBattery: 12100, batteryRemaining })
const battery = (id, batteryRemaining) => make(common.BatteryStatus, { id, batteryRemaining })

console.log('# Written by internal/test/interop/mavlink/record.js. The sender is system 7, component 1, unless the name says otherwise.')
print('estimate-v1', v1(estimate()))
print('estimate', v2(estimate()))
print('estimate-signed', signed(estimate()))
print('estimate-truncated', v2(estimate({ vx: 0, vy: 0, vz: 0, hdg: 0 })))
print('estimate-no-velocity', v2(estimate({ vx: 32767, vy: 32767, vz: 32767 })))
print('estimate-zeros', v2(estimate({ lat: 0, lon: 0 })))
print('estimate-unknown', v2(estimate({ lat: 2147483647, lon: 2147483647 })))
print('estimate-system-8', v2(estimate({ lat: 100000000 }), 8))
print('fix-v1', v1(fix()))
print('fix', v2(fix()))
print('fix-no-velocity', v2(fix({ vel: 65535, cog: 65535 })))
print('fix-no-course', v2(fix({ cog: 65535 })))
print('fix-none', v2(fix({ fixType: 1 })))
print('fix-2d', v2(fix({ fixType: 2 })))
print('status-v1', v1(status(64)))
print('status', v2(status(64)))
print('status-empty', v2(status(0)))
print('status-unknown', v2(status(-1)))
print('battery-0', v2(battery(0, 81)))
print('battery-1', v2(battery(1, 30)))
print('battery-unknown', v2(battery(0, -1)))
print('battery-of-camera', v2(battery(0, 5), 7, 100))
print('heartbeat', v2(make(minimal.Heartbeat, { type: 2, autopilot: 3 })))
print('heartbeat-system-8', v2(make(minimal.Heartbeat, { type: 2, autopilot: 3 }), 8))
print('attitude', v2(make(common.Attitude, { roll: 0.25 })))
print('log-data', v2(make(common.LogData, { count: 40, data: [...v2(estimate())] })))
for (const targetSystem of [0, 7, 8, 9]) {
  print(`command-for-${targetSystem}`, v2(make(common.CommandLong, { command: 400, targetSystem }), 255, 190))
}
for (const Type of Object.values(common.REGISTRY)) {
  const target = Type.FIELDS.find(field => field.name === 'targetSystem' || field.name === 'target')
  if (target && (Type.MSG_ID <= 110 || Type.MSG_ID === 266)) {
    print(`for-42-${Type.MSG_NAME}`, v2(make(Type, { [target.name]: 42 })))
  }
}
