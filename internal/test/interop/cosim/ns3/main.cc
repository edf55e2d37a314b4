// Replays a mobility trace, and the flows on standard input, on ns-3's Wi-Fi (3.37),
// and prints one JSON line. The routers are ns-3's own, the oracle, or real manet
// nodes whose frames cross ns-3 as UDP. ../README.md has the flags and the keys.

#include "meter.h"
#include "traffic.h"

#include "ns3/aodv-module.h"
#include "ns3/olsr-module.h"
#include "ns3/traffic-control-module.h"

#include <fstream>
#include <iostream>

void
PlaceNodes()
{
    std::ifstream in(flags["trace"]);
    unsigned count = 0, node;
    for (std::string line; std::getline(in, line);)
    {
        count = std::sscanf(line.c_str(), "$node_(%u)", &node) == 1 ? std::max(count, node + 1) : count;
    }
    if (count == 0)
    {
        Fail("no nodes in the trace: " + flags["trace"]);
    }
    nodes.Create(count);
    Ns2MobilityHelper(flags["trace"]).Install();
}

void
BuildNetwork()
{
    NetDeviceContainer radios = AddRadios(nodes, flags["radio"], flags["phy"]);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
    if (flags["stack"] == "ns3-aodv")
    {
        stack.SetRoutingHelper(AodvHelper());
    }
    else if (flags["stack"] == "ns3-olsr")
    {
        stack.SetRoutingHelper(OlsrHelper());
    }
    stack.Install(nodes);
    Ipv4InterfaceContainer ips = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(radios);
    TrafficControlHelper().Uninstall(radios); // the MAC queue is the only interface queue
    SetUpArp(radios, ips, flags["arp"] == "filled");
    for (unsigned i = 0; i < nodes.GetN(); i++)
    {
        auto radio = DynamicCast<WifiNetDevice>(radios.Get(i));
        nodeOfMac[radio->GetMac()->GetAddress()] = i;
        radio->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin", MakeBoundCallback(&OnAir, i));
        radio->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeBoundCallback(&OnMacDrop, i));
        sockets.push_back(Socket::CreateSocket(nodes.Get(i), UdpSocketFactory::GetTypeId()));
        sockets[i]->SetAllowBroadcast(true);
        sockets[i]->Bind(InetSocketAddress(Ipv4Address::GetAny(), kPort));
        sockets[i]->SetRecvCallback(MakeCallback(&Hear));
    }
}

// Prints delivery against distance on an idle channel, with no router: of 100-byte
// broadcasts, and of 512-byte unicasts after the MAC's retries.
void
MeasureCurve()
{
    constexpr unsigned kSteps = 12, kStepMetres = 50, kRounds = 1000;
    static unsigned heard[kSteps + 1][2];
    nodes.Create(kSteps + 1);
    MobilityHelper().Install(nodes);
    flags["arp"] = "filled";
    BuildNetwork();
    for (unsigned i = 0; i <= kSteps; i++)
    {
        Motion(i)->SetPosition(Vector(i * kStepMetres, 0, 0));
        sockets[i]->SetRecvCallback(MakeCallback(+[](Ptr<Socket> s) {
            heard[s->GetNode()->GetId()][s->Recv()->GetSize() > 100]++;
        }));
        for (unsigned round = 0; round < kRounds; round++)
        {
            Simulator::Schedule(Seconds(round + i / (kSteps + 1.0)), &Transmit, 0, i ? i + 1 : 0, Bytes(i ? 512 : 100));
        }
    }
    Simulator::Run();
    for (unsigned i = 1; i <= kSteps; i++)
    {
        std::printf("{\"radio\":\"%s\",\"metres\":%u,\"broadcast\":%.3f,\"unicast\":%.3f}\n", flags["radio"].c_str(),
                    i * kStepMetres, 1.0 * heard[i][0] / kRounds, 1.0 * heard[i][1] / kRounds);
    }
}

void
ParseFlags(int argc, char** argv)
{
    for (int i = 1; i + 1 < argc; i += 2)
    {
        flags[argv[i] + 1] = argv[i + 1];
    }
    oracle = flags["stack"] == "oracle";
    native = oracle || flags["stack"] == "ns3-aodv" || flags["stack"] == "ns3-olsr";
    flags["arp"] = oracle ? "filled" : flags["arp"];
}

int
main(int argc, char** argv)
{
    ParseFlags(argc, argv);
    RngSeedManager::SetRun(Number("seed"));
    if (flags["curve"] == "on")
    {
        MeasureCurve();
    }
    else
    {
        PlaceNodes();
        BuildNetwork();
        AddFlows(std::cin);
        if (!native)
        {
            StartFleet(flags["nodes"]);
            for (unsigned i = 0; i < nodes.GetN(); i++)
            {
                Simulator::ScheduleWithContext(i, Time(), &Step, kBoot, i, 0, Bytes());
            }
        }
        Simulator::Stop(Seconds(Number("duration")));
        Simulator::Run();
        if (!native)
        {
            Step(kReport, 0, 0, {});
            StopFleet();
        }
        PrintResult();
    }
    std::fflush(nullptr);
    std::_Exit(0); // the figures are out; tearing the model down adds nothing
}
