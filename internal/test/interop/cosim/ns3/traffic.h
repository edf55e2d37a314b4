// The apps: they offer datagrams and take what arrives.

#pragma once

#include "fleet.h"
#include "oracle.h"

#include <istream>

void
Offer(unsigned src, unsigned dst, unsigned bytes)
{
    uint32_t index = sentAt.size();
    sentAt.push_back(Simulator::Now());
    sentTo.push_back(dst);
    arrived.push_back(false);
    Bytes datagram(bytes);
    std::memcpy(datagram.data(), &index, sizeof index);
    oracle ? Relay(src, datagram) : native ? Transmit(src, dst + 1, datagram) : Step(kDatagram, src, dst + 1, datagram);
}

void
Hear(Ptr<Socket> socket)
{
    Address from;
    while (Ptr<Packet> p = socket->RecvFrom(from))
    {
        Bytes data(p->GetSize());
        p->CopyData(data.data(), data.size());
        uint32_t peer = InetSocketAddress::ConvertFrom(from).GetIpv4().Get() & 0xffff;
        unsigned node = socket->GetNode()->GetId();
        oracle ? Relay(node, data) : native ? Deliver(data) : Step(kFrame, node, peer, data);
    }
}

// Reads lines of "source destination start gap count bytes", with times in microseconds.
void
AddFlows(std::istream& in)
{
    int64_t start, gap;
    for (unsigned src, dst, count, bytes; in >> src >> dst >> start >> gap >> count >> bytes;)
    {
        if (std::max(src, dst) >= nodes.GetN() || bytes < sizeof(uint32_t))
        {
            Fail("bad flow from node " + std::to_string(src));
        }
        for (unsigned k = 0; k < count; k++)
        {
            Simulator::ScheduleWithContext(src, MicroSeconds(start + k * gap), &Offer, src, dst, bytes);
        }
    }
}
