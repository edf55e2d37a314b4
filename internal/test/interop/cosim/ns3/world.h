// The state of a run: its flags, its nodes and its datagrams.

#pragma once

#include "radio.h"

#include <cstdio>
#include <cstring>

using Bytes = std::vector<uint8_t>;

constexpr uint16_t kPort = 7000;

// The Go command sets and checks every flag.
std::map<std::string, std::string> flags;

// Node i has the address 10.0.0.0 + i + 1, and the manet ID i + 1.
NodeContainer nodes;
std::vector<Ptr<Socket>> sockets;
std::map<Mac48Address, unsigned> nodeOfMac;
bool native; // ns-3 or the oracle does the routing
bool oracle;

// The first four bytes of a datagram are its index in sentAt.
std::vector<Time> sentAt;
std::vector<unsigned> sentTo;
std::vector<bool> arrived;
std::vector<double> delaysMs;
std::map<std::string, uint64_t> counts = {
    {"duplicates", 0},  {"frames", 0},      {"bytes", 0},       {"broadcasts", 0},
    {"arp_frames", 0},  {"mac_retries", 0}, {"mac_giveups", 0}, {"mac_queue_drops", 0},
    {"attempts_at_1mbps", 0},
};

[[noreturn]] void
Fail(const std::string& why)
{
    std::fprintf(stderr, "cosim: %s\n", why.c_str());
    std::exit(2);
}

double
Number(const std::string& flag)
{
    char* end;
    double value = std::strtod(flags[flag].c_str(), &end);
    if (*end || flags[flag].empty())
    {
        Fail("-" + flag + " needs a number");
    }
    return value;
}

Ptr<MobilityModel>
Motion(unsigned node)
{
    return nodes.Get(node)->GetObject<MobilityModel>();
}

// Sends to a manet ID, or for 0 to all in range.
void
Transmit(unsigned node, uint32_t id, const Bytes& data)
{
    Ipv4Address to(10 << 24 | (id ? id : 0xffff));
    sockets[node]->SendTo(Create<Packet>(data.data(), data.size()), 0, InetSocketAddress(to, kPort));
}

uint32_t
IndexOf(const Bytes& datagram)
{
    uint32_t index;
    std::memcpy(&index, datagram.data(), sizeof index);
    return index;
}

void
Deliver(const Bytes& datagram)
{
    uint32_t index = IndexOf(datagram);
    if (arrived.at(index))
    {
        counts["duplicates"]++;
        return;
    }
    arrived[index] = true;
    delaysMs.push_back((Simulator::Now() - sentAt[index]).GetSeconds() * 1e3);
}
