module github.com/manet/manet

go 1.26.0

require (
	github.com/benbjohnson/clock v1.3.5 // indirect
	github.com/hashicorp/go-msgpack/v2 v2.1.5 // indirect
	golang.org/x/net v0.64.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	golang.org/x/text v0.44.0 // indirect
	pgregory.net/rapid v1.3.0 // indirect
)
