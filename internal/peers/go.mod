module github.com/manet/manet/internal/peers

go 1.26.0

require github.com/manet/manet v0.0.0

replace github.com/manet/manet => ../..
