id: wimaxbr_live_base_station
label: Live Base Station
category: '[WiMAX BR]/Nodes'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '2.3e9'
- id: detector
  label: Detector
  dtype: string
  default: 'amp-spread'
  options: ['amp', 'tls', 'cmud-d1', 'cmud-d2', 'cmud-mf', 'lasso', 'correlator']
  option_labels: ['amp', 'tls', 'cmud-d1', 'cmud-d2', 'cmud-mf', 'lasso', 'correlator']
- id: phase
  label: Phase
  dtype: string
  default: 'free'
  options: ['free', 'locked']
  option_labels: ['free', 'locked']
- id: lead_frames
  label: Lead (frames)
  dtype: int
  default: '4'
- id: latency_s
  label: Subscriber latency (s)
  dtype: real
  default: '0.012'
- id: target_snr_db
  label: Target SNR (dB)
  dtype: real
  default: '14'
- id: record_path
  label: Recording (SigMF)
  dtype: file_save
  default: ''
  hide: part
- id: pcap_path
  label: Capture file (pcap)
  dtype: file_save
  default: ''
  hide: part
- id: tx_delay_samples
  label: Transmit delay (samples)
  dtype: int
  default: '0'
  hide: part
- id: simulated
  label: Simulated radio
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: radio_timeout_s
  label: Radio timeout (s)
  dtype: real
  default: '10'
  hide: part
- id: publish
  label: Publish events at
  dtype: string
  default: ''
  hide: part
- id: verbose
  label: Print events
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: burst_pad_us
  label: Burst pad (us)
  dtype: real
  default: '25'
  hide: part
- id: bridge
  label: Ethernet switch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
- id: async_msgs
  domain: message
  optional: true
- id: pdu_in
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
- id: detections
  domain: message
  optional: true
- id: reports
  domain: message
  optional: true
- id: pdu_out
  domain: message
  optional: true
- id: lost
  domain: message
  optional: true

asserts:
- ${ 2 <= lead_frames <= 10 }
- ${ 0 <= latency_s <= 0.035 }
- ${ 0 <= tx_delay_samples <= 300 }
- ${ 0 <= burst_pad_us <= 100 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.live_base_station(
        profile=${profile},
        carrier_hz=${carrier_hz},
        detector=${detector},
        phase=${phase},
        lead_frames=${lead_frames},
        latency_s=${latency_s},
        target_snr_db=${target_snr_db},
        record_path=${record_path},
        pcap_path=${pcap_path},
        tx_delay_samples=${tx_delay_samples},
        simulated=${simulated},
        radio_timeout_s=${radio_timeout_s},
        publish=${publish},
        verbose=${verbose},
        burst_pad_us=${burst_pad_us},
        bridge=${bridge},
    )

documentation: |-
  A base station between a UHD source and a UHD sink. Give the sink the TSB tag name packet_len,
  and connect its async_msgs to this block's. It resamples if the radio's rate is not the
  profile's, counts the radio's faults, and drops whole frames if it falls behind.

  Subscriber latency is that of the slowest subscriber. Set Simulated radio for type=wimaxbr_sim,
  so that the simulated air can wait for this node. Burst pad is the run of zeros before each burst,
  during which the transmitter settles.

  To keep the radio's LO leakage out of the channel, add a Python Snippet (Main - After Init):
  wimaxbr.set_up_usrp(self.source, self.sink, self.node), with the ids of the three blocks.

  pdu_in takes packets of 1 to 1514 bytes, pdu_out gives those that arrive, and lost names those
  that were never confirmed. A PDU goes to the mac_address in its metadata, or else to every
  station. Ethernet switch learns where to send each frame, as TUNTAP PDU needs.

file_format: 1
