// The oracle: a yardstick that knows every position for nothing, and adds no header.

#pragma once

#include "world.h"

#include <set>

// Expected transmissions over a link, from a fit to -curve.
double
LinkCost(double metres)
{
    double reach = metres / kRangeMetres;
    static const bool disk = flags["radio"] == "disk";
    if (disk)
    {
        return reach < 0.99 ? 1 : INFINITY;
    }
    return reach < 1.4 ? std::pow(1 + std::pow(reach, 5), 2) : INFINITY;
}

// The first hop of the cheapest path, or node itself if there is none.
unsigned
NextHop(unsigned node, unsigned dst)
{
    unsigned n = nodes.GetN();
    std::vector<Vector> at(n);
    std::vector<double> cost(n, INFINITY);
    std::vector<bool> done(n);
    for (unsigned i = 0; i < n; i++)
    {
        at[i] = Motion(i)->GetPosition();
    }
    unsigned via = node;
    cost[dst] = 0;
    for (unsigned u = dst; u != node && u < n;)
    {
        done[u] = true;
        unsigned nearest = n;
        for (unsigned v = 0; v < n; v++)
        {
            double through = done[v] ? INFINITY : cost[u] + LinkCost(CalculateDistance(at[u], at[v]));
            if (through < cost[v])
            {
                cost[v] = through;
                via = v == node ? u : via;
            }
            nearest = !done[v] && cost[v] < (nearest < n ? cost[nearest] : INFINITY) ? v : nearest;
        }
        u = nearest;
    }
    return via;
}

// Passes a datagram on, or tries again later, until it is a second old.
void
Forward(unsigned node, Bytes datagram)
{
    uint32_t index = IndexOf(datagram);
    if (arrived[index] || Simulator::Now() - sentAt[index] > Seconds(1))
    {
        return;
    }
    if (unsigned via = NextHop(node, sentTo[index]); via != node)
    {
        return Transmit(node, via + 1, datagram);
    }
    Simulator::Schedule(MilliSeconds(100), &Forward, node, datagram);
}

void
Relay(unsigned node, const Bytes& datagram)
{
    static std::set<std::pair<unsigned, uint32_t>> seen;
    if (node == sentTo[IndexOf(datagram)])
    {
        Deliver(datagram);
    }
    else if (seen.emplace(node, IndexOf(datagram)).second)
    {
        Forward(node, datagram);
    }
}
