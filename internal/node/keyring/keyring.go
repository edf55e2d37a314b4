// Package keyring seals and opens frames with AES-256-GCM.
//
// A fleet key never touches a frame. Each boot of each node derives a key of
// its own from it, with a random 64-bit epoch, and uses the frame counter as
// the nonce. So nonces do not repeat under a key, with no disk and no clock.
package keyring

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/manet/manet/transport"
)

const (
	// KeySize is the length of a fleet key.
	KeySize = 32
	// MaxKeys bounds the work spent on a frame that no key opens.
	MaxKeys = 8
	// Overhead is what sealing adds to a frame.
	Overhead = 16
)

// Ring is an immutable set of fleet keys. The first seals, and all open.
type Ring struct {
	secrets [][]byte
}

// New checks keys and binds them to the network's name.
func New(keys [][]byte, network string) (*Ring, error) {
	if len(keys) == 0 || len(keys) > MaxKeys {
		return nil, fmt.Errorf("%d keys given, want 1 to %d", len(keys), MaxKeys)
	}
	r := &Ring{}
	for i, key := range keys {
		if len(key) != KeySize {
			return nil, fmt.Errorf("key %d has %d bytes, want %d", i, len(key), KeySize)
		}
		secret, err := hkdf.Extract(sha256.New, bytes.Clone(key), []byte("manet 1 "+network))
		if err != nil {
			return nil, fmt.Errorf("key %d: %w", i, err)
		}
		r.secrets = append(r.secrets, secret)
	}
	return r, nil
}

// Session is one boot of one sender. It keeps the derived key that last worked.
type Session struct {
	Sender transport.ID
	Epoch  uint64

	ring  *Ring
	index int
	aead  cipher.AEAD
	nonce [12]byte
}

func (s *Session) derive(secret []byte) (cipher.AEAD, error) {
	info := binary.BigEndian.AppendUint32(nil, uint32(s.Sender))
	info = binary.BigEndian.AppendUint64(info, s.Epoch)
	key, err := hkdf.Expand(sha256.New, secret, string(info), KeySize)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// Use makes the first key of r the one that s seals with.
func (s *Session) Use(r *Ring) error {
	aead, err := s.derive(r.secrets[0])
	if err != nil {
		return fmt.Errorf("deriving the sending key: %w", err)
	}
	s.ring, s.index, s.aead = r, 0, aead
	return nil
}

// Seal appends the encryption of body to dst, and authenticates header with it.
// The caller has called Use, and never repeats a counter.
func (s *Session) Seal(dst, header, body []byte, counter uint64) []byte {
	binary.BigEndian.PutUint64(s.nonce[4:], counter)
	return s.aead.Seal(dst, s.nonce[:], body, header)
}

// Open appends the decryption of body to dst, if any key of r sealed it.
func (s *Session) Open(r *Ring, dst, header, body []byte, counter uint64) ([]byte, bool) {
	binary.BigEndian.PutUint64(s.nonce[4:], counter)
	tried := -1
	if s.ring == r {
		if plain, err := s.aead.Open(dst, s.nonce[:], body, header); err == nil {
			return plain, true
		}
		tried = s.index
	}
	for i, secret := range r.secrets {
		if i == tried {
			continue
		}
		aead, err := s.derive(secret)
		if err != nil {
			continue
		}
		if plain, err := aead.Open(dst, s.nonce[:], body, header); err == nil {
			s.ring, s.index, s.aead = r, i, aead
			return plain, true
		}
	}
	return nil, false
}
