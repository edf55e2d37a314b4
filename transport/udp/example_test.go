package udp_test

import (
	"fmt"
	"log"
	"net"
	"net/netip"

	"github.com/manet/manet/transport/udp"
)

// The result goes in the node's Config.Transports.
func ExampleListen() {
	radio, err := udp.Listen(udp.Config{Interface: "wlan0"})
	if err != nil {
		log.Fatal(err)
	}
	defer radio.Close()
	if err := radio.Err(); err != nil {
		fmt.Println("not on the air yet:", err)
	}
}

// On Android, which does not let an app list interfaces, the app opens the
// socket and the system picks the interface.
func ExampleListen_readySocket() {
	group := netip.MustParseAddrPort("239.255.26.9:26900")
	conn, err := net.ListenMulticastUDP("udp4", nil, net.UDPAddrFromAddrPort(group))
	if err != nil {
		log.Fatal(err)
	}
	radio, err := udp.Listen(udp.Config{Conn: conn, Group: group})
	if err != nil {
		log.Fatal(err)
	}
	defer radio.Close()
}
