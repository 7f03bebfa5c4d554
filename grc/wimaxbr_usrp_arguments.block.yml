id: wimaxbr_usrp_arguments
label: USRP Arguments
category: '[WiMAX BR]/Settings'
flags: [show_id, python]

parameters:
- id: device
  label: Device
  dtype: string
  default: ''
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '0'
- id: node
  label: Node
  dtype: string
  default: 'base-station'
  options: ['base-station', 'subscriber']
  option_labels: ['base-station', 'subscriber']

value: ${ device }

templates:
  imports: from gnuradio import wimaxbr
  var_make: self.${id} = ${id} = wimaxbr.usrp_arguments(${device}, ${carrier_hz}, ${node})

documentation: |-
  Give its id as the Device Address of the UHD source and sink. The program then exits, before it
  opens any radio, unless it has both a device and a carrier.

  For type=wimaxbr_sim it loads the simulated USRP, and waits for a running `wimaxbr air`. For an
  E3xx it adds a master clock of 44.8 MHz, unless the device names one.

file_format: 1
