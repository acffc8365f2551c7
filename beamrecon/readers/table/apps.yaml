# The layouts of apps and drive-test tools. `App` in apps.py describes each key. The first that fits
# is taken. Names are written in lower case, without spaces or punctuation.

- name: G-NetTrack log
  signatures:
    - [longitude, latitude, networktech, level]
  columns:
    latitude: lat
    longitude: lon
    networktech|ntech\d+: technology
    level|nrxlev\d+: power
    rawcellid: global  # CGI lacks the node on LTE, so it is not used
    node: node
    cellid: local
    cellname: name
    psc|ncell\d+: pci
    n?arfcn\d*|band: carrier
    snr: sinr
    qual: rsrq  # on LTE and NR
    ta: timing_advance
    operator: operator
    device: device
  unit: dBm
  is_phone: true
  is_ragged: true  # a row ends after its last neighbour
  anchor_power: secondcellrsrp

- name: G-NetTrack KML
  signatures:
    - [cgi, cellid, rnc, technology, phonestate]
  columns:
    lat: lat
    lon: lon
    technology: technology
    rsrp|rscp|rxlev(el)?|level: power
    rawcellid: global
    rnc: node
    cellid: local
    pci?|psc: pci
    arfcn|band: carrier
    snr: sinr
    rsrq: rsrq
    ta: timing_advance
  unit: dBm
  is_phone: true

- name: G-NetTrack cell file
  signatures:
    - [cellname, lat, long, lac, cellid, azimuth]
  columns:
    tech: technology
  judges_others: true
  lists_cells: true
  omni_from_deg: 360

- name: Network Survey log
  signatures:
    - [devicetime, latitude, longitude, missionid, recordnumber]
  columns:
    latitude: lat
    longitude: lon
    rsrp|ssrsrp|rscp|signalstrength: power
    eci|nci|bssid: global
    cid?: local
    pci|psc|bsic: pci
    '[enu]?arfcn|channel': carrier
    messagetype: technology
    snr|sssinr: sinr
    rsrq|ssrsrq: rsrq
    ta: timing_advance
    mnc: operator
    deviceserialnumber: device
  technologies: {eci: LTE, nci: NR, uarfcn: UMTS, bsic: GSM, bssid: Wi-Fi}
  unit: dBm
  is_phone: true

- name: Tower Collector log
  signatures:
    - [cellid, asu, dbm, measuredat, nettype, neighboring]
  columns:
    lat: lat
    lon: lon
    nettype: technology
    dbm|rsrp|rscp|ssrsrp: power
    cellid: local  # on LTE, rnc is the sector and short_cell_id the node, so neither is used
    psc: pci
    arfcn: carrier
    rssnr|sssinr: sinr
    rsrq|ssrsrq: rsrq
    ta: timing_advance
    mnc: operator
    device: device
  unit: dBm
  is_phone: true

- name: OpenCelliD measurements
  signatures:
    - [mcc, mnc, lac, cellid, lat, lon, signal, act]
    - [mcc, mnc, lac, cellid, lat, lon, signal, measuredat]
  columns:
    lat: lat
    lon: lon
    act: technology
    signal: power
    cellid: local
    psc|pci: pci
    ta: timing_advance
    mnc: operator
    devn: device
  unit: dBm
  may_be_asu: true
  is_phone: true

- name: OpenCelliD cell towers
  signatures:
    - [radio, mcc, net, area, cell, unit, lon, lat]
  headerless:
    names: radio mcc net area cell unit lon lat range samples changeable created updated averageSignal
    row: '[a-z]+(\|\d+){4}\|-?\d*(\|-?[\d.]+){2}(\|-?\d*){6}'
  columns:
    lat: lat
    lon: lon
    radio: technology
    cell: local
    unit: pci
  blanks: {unit: ["0"]}
  lists_cells: true

- name: CellMapper log
  signatures:
    - [latitude, longitude, mcc, mnc, lac, cid, signal, type, subtype]
  headerless:
    names: latitude longitude altitude MCC MNC LAC CID signal type subtype ARFCN PSC
    row: '(-?[\d.]+\|){2}[^|]*(\|-?\d*){4}\|-?\d+\|[a-z][^|]*\|[^|]*(\|-?\d*){0,2}'
  columns:
    latitude: lat
    longitude: lon
    type: technology
    signal: power
    cid: local
    psc|pci: pci
    arfcn: carrier
    mnc: operator
  unit: dBm
  is_phone: true

- name: WiGLE log
  signatures:
    - [mac, ssid, authmode, rssi, currentlatitude, currentlongitude]
  columns:
    currentlatitude: lat
    currentlongitude: lon
    authmode|type: technology  # older versions give a cell's true one only in AuthMode
    rssi: power
    mac: global
    channel|frequency: carrier
  blanks: {channel: ["0"], frequency: ["0"]}
  unit: dBm
  is_phone: true

- name: Meshtastic range test
  signatures:
    - [from, senderlat, senderlong, rxlat, rxlong, rxsnr]
  columns:
    senderlat|rxlat: lat
    senderlong|rxlong: lon
    rxsnr|rxrssi: power
    from: global
  technologies: {rxsnr: LoRa}
  is_phone: true
  sender: from

# These tools export whichever columns their user picks, so most are judged as any table's are.

- name: XCAL export
  signatures:
    - ['.*(lte|5g)kpipcell.*']
  judges_others: true
  is_phone: true

- name: TEMS export
  signatures:
    - ['(all|ms\d)latitude', '(all|ms\d)longitude']
  columns:
    .*(serving|neighbor)cellidentity\d*: pci
    .*scannedarfcn\d+: pci  # a GSM scan knows a cell only by its carrier
    ms: device
  judges_others: true

- name: Nemo export
  signatures:
    - ['physical(cell|layer)identity.+|scramblingcode(active|detected)']
    - ['1best(rsrp|ssrsrp|rscp|rxlevel)']
  columns:
    ch: carrier
    sc: pci
    beamtype.*: unused
  judges_others: true
