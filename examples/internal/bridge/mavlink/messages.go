package mavlink

// Urgency ranks messages for a congested link. Greater is more urgent.
type Urgency uint8

const (
	// Transfer is a piece of a file or a log.
	Transfer Urgency = iota
	// Routine is telemetry, and all that is not understood.
	Routine
	// Control steers a vehicle, answers a command, or holds off a failsafe.
	Control
)

// The messages whose fields are read.
const (
	idSysStatus         = 1
	idGPSRawInt         = 24
	idGlobalPositionInt = 33
	idBatteryStatus     = 147
)

type message struct {
	crcExtra byte
	target   int // offset of the target system in the payload
	urgency  Urgency
}

const untargeted = -1

// messages holds facts of the common dialect. A message that is missing here
// is still carried, as routine traffic for every peer.
var messages = map[uint32]message{
	idSysStatus:         {124, untargeted, Routine},
	idGPSRawInt:         {24, untargeted, Routine},
	idGlobalPositionInt: {104, untargeted, Routine},
	idBatteryStatus:     {154, untargeted, Routine},

	0:  {50, untargeted, Control}, // HEARTBEAT
	11: {89, 4, Control},          // SET_MODE
	41: {28, 2, Control},          // MISSION_SET_CURRENT
	69: {243, 10, Control},        // MANUAL_CONTROL
	70: {124, 16, Control},        // RC_CHANNELS_OVERRIDE
	75: {158, 30, Control},        // COMMAND_INT
	76: {152, 30, Control},        // COMMAND_LONG
	77: {143, 8, Control},         // COMMAND_ACK
	82: {49, 36, Control},         // SET_ATTITUDE_TARGET
	84: {143, 50, Control},        // SET_POSITION_TARGET_LOCAL_NED
	86: {5, 50, Control},          // SET_POSITION_TARGET_GLOBAL_INT

	20: {214, 2, Routine},  // PARAM_REQUEST_READ
	21: {159, 0, Routine},  // PARAM_REQUEST_LIST
	23: {168, 4, Routine},  // PARAM_SET
	39: {254, 32, Routine}, // MISSION_ITEM
	40: {230, 2, Routine},  // MISSION_REQUEST
	43: {132, 0, Routine},  // MISSION_REQUEST_LIST
	44: {221, 2, Routine},  // MISSION_COUNT
	45: {232, 0, Routine},  // MISSION_CLEAR_ALL
	47: {153, 0, Routine},  // MISSION_ACK
	51: {196, 2, Routine},  // MISSION_REQUEST_INT
	66: {148, 2, Routine},  // REQUEST_DATA_STREAM
	73: {38, 32, Routine},  // MISSION_ITEM_INT

	110: {84, 1, Transfer},           // FILE_TRANSFER_PROTOCOL
	120: {134, untargeted, Transfer}, // LOG_DATA
	266: {193, 2, Transfer},          // LOGGING_DATA
}

// Urgency returns the rank of the message.
func (f Frame) Urgency() Urgency {
	if f.Status != Verified {
		return Routine
	}
	return messages[f.id].urgency
}

// Target returns the system that the message is for, or zero for every system.
func (f Frame) Target() uint8 {
	at := messages[f.id].target
	if f.Status != Verified || at == untargeted {
		return 0
	}
	return f.payload.uint8(at)
}
