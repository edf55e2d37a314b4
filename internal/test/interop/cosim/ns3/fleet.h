// The pipe to the manet nodes, which live in the process of ../nodes.

#pragma once

#include "world.h"

#include <sys/wait.h>
#include <unistd.h>

//              as a request                 as an answer
enum Op : uint32_t
{
    kBoot,     // start the node
    kFrame,    // it has heard peer          send this to peer
    kAlarm,    // its alarm rings            set its alarm for time
    kDatagram, // its app sends to peer      its app has received this
    kReport,   // the run is over            the fleet's counters, as JSON
    kDone,     //                            the last answer to each request
};

struct Message
{
    uint32_t op, node, peer, size; // size bytes follow
    int64_t timeNs;
    Vector position, velocity;
};

FILE *toFleet, *fromFleet;
std::vector<EventId> alarms;
std::string fleetReport;

void
StartFleet(const std::string& program)
{
    int down[2], up[2];
    if (pipe(down) || pipe(up))
    {
        Fail("no pipe");
    }
    if (fork() == 0)
    {
        dup2(down[0], STDIN_FILENO);
        dup2(up[1], STDOUT_FILENO);
        close(down[1]);
        execl(program.c_str(), "nodes", "-stack", flags["stack"].c_str(), "-gps", flags["gps"].c_str(),
              "-range", flags["range"].c_str(), "-seed", flags["seed"].c_str(), nullptr);
        Fail("cannot run " + program);
    }
    close(down[0]);
    close(up[1]);
    toFleet = fdopen(down[1], "w");
    fromFleet = fdopen(up[0], "r");
    alarms.resize(nodes.GetN());
}

// Waits for the nodes to exit, so that their CPU time counts as this process's.
void
StopFleet()
{
    std::fclose(toFleet);
    wait(nullptr);
}

// Runs one step of a manet node, which takes no simulated time.
void
Step(Op op, unsigned node, uint32_t peer, Bytes data)
{
    Message m{op, node + 1, peer, uint32_t(data.size()), Simulator::Now().GetNanoSeconds(),
              Motion(node)->GetPosition(), Motion(node)->GetVelocity()};
    std::fwrite(&m, sizeof m, 1, toFleet);
    std::fwrite(data.data(), 1, data.size(), toFleet);
    std::fflush(toFleet);
    while (std::fread(&m, sizeof m, 1, fromFleet) == 1)
    {
        data.resize(m.size);
        if (std::fread(data.data(), 1, m.size, fromFleet) != m.size)
        {
            break;
        }
        switch (m.op)
        {
        case kFrame:
            Transmit(node, m.peer, data);
            break;
        case kAlarm:
            alarms[node].Cancel();
            alarms[node] = Simulator::Schedule(Max(NanoSeconds(m.timeNs) - Simulator::Now(), Time()),
                                               &Step, kAlarm, node, 0, Bytes());
            break;
        case kDatagram:
            Deliver(data);
            break;
        case kReport:
            fleetReport.assign(data.begin() + 1, data.end() - 1); // without its braces
            break;
        case kDone:
            return;
        }
    }
    Fail("the nodes have stopped");
}
