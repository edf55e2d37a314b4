// Measures the air, and prints the result of a run.

#pragma once

#include "fleet.h"
#include "oracle.h"

#include <algorithm>
#include <array>

constexpr double kBandMetres = 100;

uint64_t nativeControlBytes;
Time airtime;

// Unicasts by the length of their link. The last band has no upper end.
struct Band
{
    uint64_t frames, retries, giveUps;
    Time airtime;
};
std::array<Band, 6> bands;

Band&
BandOf(unsigned node, Mac48Address to)
{
    size_t band = Motion(node)->GetDistanceFrom(Motion(nodeOfMac.at(to))) / kBandMetres;
    return bands[std::min(band, bands.size() - 1)];
}

void
OnAir(unsigned node, WifiConstPsduMap psdus, WifiTxVector vector, double)
{
    Ptr<const WifiPsdu> psdu = psdus.begin()->second;
    const WifiMacHeader& mac = psdu->GetHeader(0);
    bool fiveGHz = vector.GetModulationClass() == WIFI_MOD_CLASS_OFDM;
    Time length = WifiPhy::CalculateTxDuration(psdu, vector, fiveGHz ? WIFI_PHY_BAND_5GHZ : WIFI_PHY_BAND_2_4GHZ);
    airtime += length;
    if (!mac.IsData())
    {
        return;
    }
    if (!mac.GetAddr1().IsGroup())
    {
        Band& band = BandOf(node, mac.GetAddr1());
        (mac.IsRetry() ? band.retries : band.frames)++;
        band.airtime += length;
        counts["attempts_at_1mbps"] += vector.GetMode().GetDataRate(vector) == 1000000;
    }
    uint8_t b[32] = {}; // LLC/SNAP, IPv4, UDP ports
    psdu->GetPayload(0)->CopyData(b, sizeof b);
    if (mac.IsRetry() || b[7] != 0x00)
    {
        counts[mac.IsRetry() ? "mac_retries" : "arp_frames"]++;
        return;
    }
    unsigned ipBytes = psdu->GetPayload(0)->GetSize() - 8;
    counts["frames"]++;
    counts["broadcasts"] += mac.GetAddr1().IsGroup();
    counts["bytes"] += ipBytes;
    nativeControlBytes += b[17] == 17 && (b[30] << 8 | b[31]) != kPort ? ipBytes : 0;
}

void
OnMacDrop(unsigned node, WifiMacDropReason why, Ptr<const WifiMpdu> mpdu)
{
    bool gaveUp = why == WIFI_MAC_DROP_REACHED_RETRY_LIMIT;
    counts[gaveUp ? "mac_giveups" : "mac_queue_drops"]++;
    if (gaveUp)
    {
        BandOf(node, mpdu->GetHeader().GetAddr1()).giveUps++;
    }
    if (gaveUp && oracle)
    {
        constexpr unsigned kHeaders = 8 + 20 + 8; // LLC/SNAP, IPv4, UDP
        Bytes frame(mpdu->GetPacket()->GetSize());
        mpdu->GetPacket()->CopyData(frame.data(), frame.size());
        Simulator::Schedule(MilliSeconds(10), &Forward, node, Bytes(frame.begin() + kHeaders, frame.end()));
    }
}

void
PrintResult()
{
    std::sort(delaysMs.begin(), delaysMs.end());
    size_t delivered = delaysMs.size();
    double sent = std::max<size_t>(sentAt.size(), 1);
    size_t prompt = std::upper_bound(delaysMs.begin(), delaysMs.end(), 250) - delaysMs.begin();
    auto percentile = [&](unsigned p) { return delivered ? delaysMs[(delivered * p + 99) / 100 - 1] : 0; };
    std::printf("{\"radio\":\"%s\",\"stack\":\"%s\",\"sent\":%zu,\"delivered\":%zu,\"pdr\":%.4f,\"pdr_250ms\":%.4f,"
                "\"delay_median_ms\":%.1f,\"delay_p95_ms\":%.1f,\"airtime_s\":%.2f,",
                flags["radio"].c_str(), flags["stack"].c_str(), sentAt.size(), delivered, delivered / sent,
                prompt / sent, percentile(50), percentile(95), airtime.GetSeconds());
    for (const auto& [name, count] : counts)
    {
        std::printf("\"%s\":%lu,", name.c_str(), count);
    }
    std::printf("%s,\"unicasts_by_100m\":", native ? ("\"ctrl_bytes\":" + std::to_string(nativeControlBytes)).c_str()
                                                   : fleetReport.c_str());
    for (const Band& b : bands)
    {
        std::printf("%c[%lu,%lu,%lu,%.2f]", &b == &bands[0] ? '[' : ',', b.frames, b.retries, b.giveUps,
                    b.airtime.GetSeconds());
    }
    std::puts("]}");
}
