// Loads the radio of run.cc without any routing, to compare the medium alone.
// 36 stations stand 150 m apart in a square. Each offers frames at random
// (Poisson) times: by turns a broadcast of 128 bytes and a unicast of 540 to the
// next station in its row. The last of a row sends to the one before it.
// Build: g++ -std=c++17 load.cc -lns3-wifi -lns3-propagation -lns3-mobility -lns3-network -lns3-core

#include "ns3/core-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/wifi-module.h"

#include <cstdio>

using namespace ns3;

static void
Measure(double framesPerSecond)
{
    const unsigned side = 6;
    const double seconds = 20;
    NodeContainer nodes(side * side);
    for (unsigned i = 0; i < nodes.GetN(); i++)
    {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition({150.0 * (i % side), 150.0 * (i / side), 0});
        nodes.Get(i)->AggregateObject(place);
    }
    YansWifiChannelHelper medium;
    medium.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    medium.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange", DoubleValue(250));
    YansWifiPhyHelper phy;
    phy.SetChannel(medium.Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager",
                                 "DataMode", StringValue("DsssRate2Mbps"),
                                 "ControlMode", StringValue("DsssRate1Mbps"),
                                 "NonUnicastMode", StringValue("DsssRate1Mbps"));
    NetDeviceContainer radios = wifi.Install(phy, mac, nodes);

    double offered[2] = {}, heard[2] = {}, retries = 0; // broadcasts, then unicasts
    auto gap = CreateObject<ExponentialRandomVariable>();
    for (unsigned i = 0; i < radios.GetN(); i++)
    {
        auto radio = DynamicCast<WifiNetDevice>(radios.Get(i));
        radio->SetReceiveCallback(NetDevice::ReceiveCallback(
            [&](Ptr<NetDevice>, Ptr<const Packet> p, uint16_t, const Address&) {
                heard[p->GetSize() == 540]++;
                return true;
            }));
        radio->GetPhy()->TraceConnectWithoutContext(
            "PhyTxPsduBegin",
            Callback<void, WifiConstPsduMap, WifiTxVector, double>(
                [&](WifiConstPsduMap psdus, WifiTxVector, double) {
                    retries += psdus.begin()->second->GetHeader(0).IsRetry();
                }));
        Address next = radios.Get(i % side == side - 1 ? i - 1 : i + 1)->GetAddress();
        bool unicast = false;
        for (double t = 0; (t += gap->GetValue(1 / framesPerSecond, 0)) < seconds; unicast = !unicast)
        {
            offered[unicast]++;
            Simulator::Schedule(Seconds(t), [=] {
                radio->Send(Create<Packet>(unicast ? 540 : 128), unicast ? next : radio->GetBroadcast(), 0x0800);
            });
        }
    }
    Simulator::Run();
    Simulator::Destroy();
    std::printf("%g,%.3f,%.3f,%.3f\n", framesPerSecond, heard[0] / offered[0], heard[1] / offered[1],
                retries / offered[1]);
}

int
main()
{
    std::puts("frames_per_s,hearers_per_broadcast,unicasts_delivered,retries_per_unicast");
    for (double rate : {10, 40, 80})
    {
        Measure(rate);
    }
}
