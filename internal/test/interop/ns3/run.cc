// Replays one ns-2 mobility trace and one flow list in ns-3 (3.37) under one
// routing protocol and prints one CSV row. Settings and columns are defined in
// README.md beside this file.

#include "ns3/aodv-module.h"
#include "ns3/core-module.h"
#include "ns3/dsdv-module.h"
#include "ns3/dsr-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/olsr-module.h"
#include "ns3/traffic-control-module.h"
#include "ns3/wifi-module.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <map>
#include <numeric>

using namespace ns3;

namespace
{

constexpr uint16_t kDataPort = 7000;
constexpr double kRangeMetres = 250;

struct Flow
{
    unsigned src, dst, bytes;
    int64_t startUs, stopUs, intervalUs;
};

// The first four payload bytes of a data packet are its index in sentAt.
std::vector<Time> sentAt;
std::vector<bool> arrived;
std::vector<double> delaysMs;
uint64_t ctrlPackets, ctrlBytes, dataTx, otherTx, macRetries, macGiveUps, macQueueDrops;
std::map<std::string, uint64_t> framesByKind;

[[noreturn]] void
Fail(const std::string& why)
{
    std::fprintf(stderr, "run: %s\n", why.c_str());
    std::exit(2);
}

std::vector<Flow>
ReadFlows(const std::string& path, unsigned nodes)
{
    std::ifstream in(path);
    std::string line;
    if (!std::getline(in, line) || line != "src,dst,start_s,stop_s,bytes,interval_s")
    {
        Fail("missing file or wrong header: " + path);
    }
    std::vector<Flow> flows;
    while (std::getline(in, line))
    {
        Flow f;
        double start, stop, gap;
        int got = std::sscanf(line.c_str(), "%u,%u,%lf,%lf,%u,%lf",
                              &f.src, &f.dst, &start, &stop, &f.bytes, &gap);
        if (got != 6 || f.src >= nodes || f.dst >= nodes || f.bytes < 4 || start < 0 || gap < 1e-6)
        {
            Fail("bad flow: " + line);
        }
        f.startUs = std::llround(start * 1e6);
        f.stopUs = std::llround(stop * 1e6);
        f.intervalUs = std::llround(gap * 1e6);
        flows.push_back(f);
    }
    return flows;
}

// A packet counts as sent even when the socket refuses it for want of a route.
void
Emit(Ptr<Socket> socket, Ipv4Address to, unsigned bytes)
{
    uint32_t id = sentAt.size();
    sentAt.push_back(Simulator::Now());
    arrived.push_back(false);
    std::vector<uint8_t> body(bytes);
    std::memcpy(body.data(), &id, sizeof id);
    socket->SendTo(Create<Packet>(body.data(), bytes), 0, InetSocketAddress(to, kDataPort));
}

void
Absorb(Ptr<Socket> socket)
{
    while (Ptr<Packet> p = socket->Recv())
    {
        uint32_t id;
        p->CopyData(reinterpret_cast<uint8_t*>(&id), sizeof id);
        if (!arrived.at(id))
        {
            arrived[id] = true;
            delaysMs.push_back((Simulator::Now() - sentAt[id]).GetSeconds() * 1e3);
        }
    }
}

// Sorts the body of an 802.11 data frame (LLC/SNAP, then IPv4).
std::string
Classify(Ptr<const Packet> body)
{
    uint8_t b[32] = {};
    body->CopyData(b, sizeof b);
    const uint8_t* ip = b + 8;
    const uint8_t* next = ip + 20;
    if (b[6] != 0x08 || b[7] != 0x00)
    {
        return "arp";
    }
    if ((ip[6] & 0x1f) || ip[7])
    {
        return "ctrl"; // a later IP fragment; only routing packets grow that large
    }
    if (ip[9] == 17)
    {
        return (next[2] << 8 | next[3]) == kDataPort ? "data" : "ctrl";
    }
    if (ip[9] == 48)
    {
        return next[1] == 2 ? "data" : "ctrl"; // ns-3's DSR message type
    }
    return "icmp";
}

// Names the AODV message in a control frame; empty for the other protocols.
std::string
AodvType(Ptr<const Packet> body)
{
    uint8_t b[37] = {};
    body->CopyData(b, sizeof b);
    const char* names[] = {"", ":rreq", ":rrep", ":rerr", ":rrep-ack"};
    bool aodv = b[17] == 17 && (b[30] << 8 | b[31]) == 654 && b[36] <= 4;
    return aodv ? names[b[36]] : "";
}

void
OnAir(WifiConstPsduMap psdus, WifiTxVector vector, double)
{
    Ptr<const WifiPsdu> psdu = psdus.begin()->second;
    const WifiMacHeader& mac = psdu->GetHeader(0);
    std::string kind = mac.IsData() ? Classify(psdu->GetPayload(0)) : mac.GetTypeString();
    framesByKind[kind + (kind == "ctrl" ? AodvType(psdu->GetPayload(0)) : "") +
                 (mac.GetAddr1().IsGroup() ? " broadcast " : " unicast ") +
                 (mac.IsRetry() ? "retry " : "first ") + vector.GetMode().GetUniqueName()]++;
    if (!mac.IsData())
    {
        return;
    }
    if (mac.IsRetry())
    {
        macRetries++;
    }
    else if (kind == "data")
    {
        dataTx++;
    }
    else if (kind == "ctrl")
    {
        ctrlPackets++;
        ctrlBytes += psdu->GetPayload(0)->GetSize() - 8;
    }
    else
    {
        otherTx++;
    }
}

void
OnMacDrop(WifiMacDropReason why, Ptr<const WifiMpdu>)
{
    (why == WIFI_MAC_DROP_REACHED_RETRY_LIMIT ? macGiveUps : macQueueDrops)++;
}

NetDeviceContainer
AddRadios(const NodeContainer& nodes)
{
    YansWifiChannelHelper medium;
    medium.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    medium.AddPropagationLoss("ns3::RangePropagationLossModel",
                              "MaxRange", DoubleValue(kRangeMetres));
    YansWifiPhyHelper phy;
    phy.SetChannel(medium.Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "DataMode", StringValue("DsssRate2Mbps"),
                                 "ControlMode", StringValue("DsssRate1Mbps"),
                                 "NonUnicastMode", StringValue("DsssRate1Mbps"),
                                 "RtsCtsThreshold", UintegerValue(65535));
    NetDeviceContainer radios = wifi.Install(phy, mac, nodes);
    for (unsigned i = 0; i < radios.GetN(); i++)
    {
        auto radio = DynamicCast<WifiNetDevice>(radios.Get(i));
        radio->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin", MakeCallback(&OnAir));
        radio->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&OnMacDrop));
    }
    return radios;
}

void
AddRouting(const NodeContainer& nodes, const std::string& protocol)
{
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    if (protocol == "aodv")
    {
        stack.SetRoutingHelper(AodvHelper());
    }
    else if (protocol == "olsr")
    {
        stack.SetRoutingHelper(OlsrHelper());
    }
    else if (protocol == "dsdv")
    {
        stack.SetRoutingHelper(DsdvHelper());
    }
    else if (protocol != "dsr")
    {
        Fail("unknown protocol: " + protocol);
    }
    stack.Install(nodes);
    if (protocol == "dsr")
    {
        DsrHelper dsr;
        DsrMainHelper().Install(dsr, nodes);
    }
}

// Entries are marked permanent by hand: AODV maps a failed MAC address back to
// a neighbour through the ARP cache, so the entries must be of a kind it reads.
void
FillArp(const NetDeviceContainer& radios, const Ipv4InterfaceContainer& ips)
{
    for (unsigned i = 0; i < ips.GetN(); i++)
    {
        auto [ipv4, index] = ips.Get(i);
        auto cache = ipv4->GetObject<Ipv4L3Protocol>()->GetInterface(index)->GetArpCache();
        for (unsigned j = 0; j < ips.GetN(); j++)
        {
            if (j != i)
            {
                ArpCache::Entry* entry = cache->Add(ips.GetAddress(j));
                entry->SetMacAddress(radios.Get(j)->GetAddress());
                entry->MarkPermanent();
            }
        }
    }
}

void
PrintPositions(NodeContainer nodes)
{
    for (unsigned i = 0; i < nodes.GetN(); i++)
    {
        Vector at = nodes.Get(i)->GetObject<MobilityModel>()->GetPosition();
        std::fprintf(stderr, "pos %g %u %.6f %.6f\n", Simulator::Now().GetSeconds(), i, at.x, at.y);
    }
}

// Nearest-rank percentile of the sorted delays.
double
Percentile(unsigned percent)
{
    return delaysMs.empty() ? NAN : delaysMs[(delaysMs.size() * percent + 99) / 100 - 1];
}

} // namespace

int
main(int argc, char** argv)
{
    std::string trace, flowsPath, protocol = "aodv";
    unsigned count = 50, seed = 1;
    double duration = 120;
    bool verbose = false;
    CommandLine args;
    args.AddValue("trace", "ns-2 mobility trace", trace);
    args.AddValue("flows", "flows CSV", flowsPath);
    args.AddValue("nodes", "node count", count);
    args.AddValue("duration", "simulated seconds", duration);
    args.AddValue("protocol", "aodv, olsr, dsdv or dsr", protocol);
    args.AddValue("seed", "ns-3 run number", seed);
    args.AddValue("verbose", "print positions and frame counts to stderr", verbose);
    args.Parse(argc, argv);

    auto began = std::chrono::steady_clock::now();
    RngSeedManager::SetSeed(1);
    RngSeedManager::SetRun(seed);
    std::vector<Flow> flows = ReadFlows(flowsPath, count);

    NodeContainer nodes(count);
    Ns2MobilityHelper(trace).Install();
    for (unsigned i = 0; i < count; i++)
    {
        if (!nodes.Get(i)->GetObject<MobilityModel>())
        {
            Fail("the trace does not place node " + std::to_string(i));
        }
    }
    NetDeviceContainer radios = AddRadios(nodes);
    AddRouting(nodes, protocol);
    Ipv4InterfaceContainer ips = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(radios);
    TrafficControlHelper().Uninstall(radios); // the MAC queue is the only interface queue
    FillArp(radios, ips);

    std::vector<Ptr<Socket>> sockets;
    for (unsigned i = 0; i < count; i++)
    {
        sockets.push_back(Socket::CreateSocket(nodes.Get(i), UdpSocketFactory::GetTypeId()));
        sockets[i]->Bind(InetSocketAddress(Ipv4Address::GetAny(), kDataPort));
        sockets[i]->SetRecvCallback(MakeCallback(&Absorb));
    }
    for (const Flow& f : flows)
    {
        for (int64_t t = f.startUs; t < f.stopUs; t += f.intervalUs)
        {
            Simulator::ScheduleWithContext(f.src, MicroSeconds(t), &Emit,
                                           sockets[f.src], ips.GetAddress(f.dst), f.bytes);
        }
    }
    for (double t = 0; verbose && t < duration; t += 7)
    {
        Simulator::Schedule(Seconds(t), &PrintPositions, nodes);
    }

    Simulator::Stop(Seconds(duration));
    Simulator::Run();

    std::chrono::duration<double> wall = std::chrono::steady_clock::now() - began;
    std::sort(delaysMs.begin(), delaysMs.end());
    double delivered = delaysMs.size();
    std::puts("sent,delivered,pdr,delay_mean_ms,delay_median_ms,delay_p95_ms,ctrl_packets,"
              "ctrl_bytes,data_tx,other_tx,mac_retries,mac_giveups,mac_queue_drops,wall_s");
    std::printf("%zu,%zu,%.4f,%.2f,%.2f,%.2f,%lu,%lu,%lu,%lu,%lu,%lu,%lu,%.1f\n",
                sentAt.size(), delaysMs.size(), delivered / sentAt.size(),
                std::accumulate(delaysMs.begin(), delaysMs.end(), 0.0) / delivered,
                Percentile(50), Percentile(95), ctrlPackets, ctrlBytes, dataTx, otherTx,
                macRetries, macGiveUps, macQueueDrops, wall.count());
    for (const auto& [kind, frames] : framesByKind)
    {
        if (verbose)
        {
            std::fprintf(stderr, "frames %s %lu\n", kind.c_str(), frames);
        }
    }
    std::fflush(nullptr);
    std::_Exit(0); // the figures are out; tearing the model down adds nothing
}
