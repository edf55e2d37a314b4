package hosts

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/rpc"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
)

const (
	transferBytes = 20 << 20
	// Between these the sender slows down until the link has been cut, so that
	// the cut falls within the transfer however fast the machine is.
	slowFrom, holdAt = 4 << 20, 12 << 20
	quicPort         = 443
)

// Hosts 1 and 6 are four hops apart, through either host 3 or host 4.
func TestQUICMovesAFileAcrossACut(t *testing.T) {
	t.Parallel()
	radio := netns.ForTest(t, 6)
	check(t, radio.Line(1, 2, 3, 5, 6))
	check(t, radio.Line(2, 4, 5))
	hosts := launchAll(t, radio, 6, fleet.Spec{})
	call := func(host int, method string) (int, error) { return fleet.Call[int](hosts[host], "Transfer."+method, 0) }
	reach(t, hosts[1], 6, 4, "from the start")
	_, err := call(6, "Listen")
	check(t, err)

	start, done := time.Now(), make(chan error, 1)
	relay, err := radio.Busiest(func() {
		go func() { _, err := call(1, "Send"); done <- err }()
		eventually(t, "the transfer to get going", func() bool {
			received, err := call(6, "Received")
			check(t, err)
			return received >= slowFrom || len(done) > 0
		})
	}, 3, 4)
	check(t, err)
	check(t, radio.Cut(2, relay))
	spare := 3 + 4 - relay
	before, err := radio.Sent(spare)
	check(t, err)
	_, err = call(1, "Hurry")
	check(t, errors.Join(err, <-done))

	received, err := call(6, "Received")
	if err != nil || received != transferBytes {
		t.Errorf("%d bytes of %d came intact: %v", received, transferBytes, err)
	}
	after, err := radio.Sent(spare)
	if err != nil || after-before < transferBytes-holdAt {
		t.Errorf("the spare relay carried only %d bytes after the cut: %v", after-before, err)
	}
	t.Logf("took %v; the spare relay carried %d bytes", time.Since(start).Round(time.Millisecond), after-before)
}

// Transfer is the service, in each host's process, that runs quic-go.
type Transfer struct {
	node     *manet.Node
	hurry    chan struct{}
	received atomic.Int64 // bytes that were as expected
}

func registerTransfer(s *rpc.Server, node *manet.Node) error {
	return s.Register(&Transfer{node: node, hurry: make(chan struct{})})
}

func content() *rand.ChaCha8 { return rand.NewChaCha8([32]byte{1}) }

// credentials returns TLS settings that are the same in every process.
func credentials() (*tls.Config, error) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{DNSNames: []string{"sink"}, NotAfter: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}
	der, err := x509.CreateCertificate(content(), template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	roots.AddCert(certificate)
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}},
		RootCAs:      roots, ServerName: "sink", NextProtos: []string{"file"},
	}, nil
}

var quicConfig = &quic.Config{HandshakeIdleTimeout: patience, MaxIdleTimeout: patience}

// Listen accepts one stream, checks it, and replies with a verdict.
func (x *Transfer) Listen(int, *int) error {
	conn, errConn := x.node.ListenPacket(quicPort)
	secrets, errTLS := credentials()
	if err := errors.Join(errConn, errTLS); err != nil {
		return err
	}
	listener, err := quic.Listen(conn, secrets, quicConfig)
	if err != nil {
		return err
	}
	go func() { // the sender reports any failure
		session, err := listener.Accept(context.Background())
		if err != nil {
			return
		}
		if stream, err := session.AcceptStream(context.Background()); err == nil {
			fmt.Fprint(stream, x.verify(stream))
			stream.Close()
		}
	}()
	return nil
}

func (x *Transfer) verify(stream io.Reader) string {
	expected, got, want := content(), make([]byte, 64<<10), make([]byte, 64<<10)
	for {
		n, err := stream.Read(got)
		if _, _ = expected.Read(want[:n]); !bytes.Equal(got[:n], want[:n]) {
			return "the bytes differ"
		}
		x.received.Add(int64(n))
		if errors.Is(err, io.EOF) {
			return "intact"
		} else if err != nil {
			return err.Error()
		}
	}
}

// Received tells how much has come intact.
func (x *Transfer) Received(_ int, n *int) error { *n = int(x.received.Load()); return nil }

// Hurry lets Send finish at full speed.
func (x *Transfer) Hurry(int, *int) error { close(x.hurry); return nil }

// Send moves the file to node 6, and waits for the verdict.
func (x *Transfer) Send(int, *int) error {
	conn, errConn := x.node.ListenPacket(0)
	secrets, errTLS := credentials()
	if err := errors.Join(errConn, errTLS); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	session, err := quic.Dial(ctx, conn, manet.Addr{ID: 6, Port: quicPort}, secrets, quicConfig)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = session.CloseWithError(0, "done, or out of time") })
	stream, err := session.OpenStream()
	if err != nil {
		return err
	}
	source, piece := content(), make([]byte, 8<<10)
	for sent := 0; sent < transferBytes; sent += len(piece) {
		if sent >= slowFrom {
			var tick <-chan time.Time
			if sent < holdAt {
				tick = time.After(5 * time.Millisecond)
			}
			select {
			case <-x.hurry:
			case <-tick:
			case <-ctx.Done():
			}
		}
		_, _ = source.Read(piece)
		if _, err := stream.Write(piece); err != nil {
			return fmt.Errorf("after %d bytes: %w", sent, err)
		}
	}
	stream.Close()
	if verdict, err := io.ReadAll(stream); err != nil || string(verdict) != "intact" {
		return errors.Join(fmt.Errorf("the verdict is %q", verdict), err)
	}
	return nil
}
