-- Dissects the captures of mrbs-lab and mrbsd: A-MAPs, bursts with their PDUs, and HARQ feedback.
--
--   wireshark -X lua_script:mrbs.lua FILE.pcapng
--
-- The layouts below follow daemon/capture/capture.c, mac/messages/ and mac/harq/tunnel.c.

local mrbs = Proto("mrbs", "mrbs air interface")
local malformed = ProtoExpert.new("mrbs.malformed", "Malformed", expert.group.MALFORMED, expert.severity.ERROR)
local lost = ProtoExpert.new("mrbs.lost", "Not decoded", expert.group.SEQUENCE, expert.severity.NOTE)
mrbs.experts = { malformed, lost }

local function from_zero(...)
    local names = {}
    for i, name in ipairs({ ... }) do
        names[i - 1] = name
    end
    return names
end

local RECORD_VERSION = 1
local MAP, SENT, RECEIVED, FEEDBACK, AGGREGATED = 0, 1, 2, 3, 4
local EMPTY, REQUEST, REPLY, SEALED = 0, 1, 2, 3
local ENCRYPT = 0
local AGGREGATED_REGION = 9
local SEAL_TAG_BYTES, NO_BOUNDARY = 12, 0xffff
local MAX_BURST_BLOCKS, CRC_BYTES = 24, 2
local BLOCK_BITS = from_zero(48, 64, 72, 80, 88, 96, 104, 120, 136, 152, 176, 200, 216, 248, 288, 320, 352, 400,
    456, 512, 568, 640, 720, 800, 912, 1024, 1152, 1312, 1440, 1632, 1856, 2112, 2368, 2624, 2944, 3328, 3776,
    4224, 4800)

local DIRECTIONS = from_zero("DL", "UL")
local YES_NO = from_zero("no", "yes")
local CODES = from_zero("ACK (C0)", "NAK (C1)", "NAK (C2)", "NAK (C3)", "NAK (C4)", "NAK (C5)", "NAK (C6)",
    "NAK (C7)")
local PDU_TYPES = from_zero("Empty", "Entry request", "Entry reply", "Sealed PDU")
local IE_TYPES = from_zero("End", "DL assignment", "UL grant", "UL feedback", "Code request", "Poll",
    "Ranging response", "Relay map", "Digest grant", "Aggregated-HARQ ACK region", "Monitor")

-- Filter names after "mrbs.", each with its label, and its values' names or its type if not a plain number.
local FIELDS = {
    version = { "Record version" },
    kind = { "Kind", from_zero("A-MAP", "Burst sent", "Burst received", "Feedback", "Aggregated feedback") },
    direction = { "Direction", DIRECTIONS },
    security = { "Security", from_zero("encrypt", "authenticate", "open") },
    frame = { "Frame" },
    subframe = { "Subframe" },
    id = { "Station at the link's lower end" },
    tag = { "Burst" },
    attempt = { "Attempt" },
    code = { "Result", CODES },
    channel = { "Aggregated channel" },
    bitmap = { "Its three MPDUs, the first highest; 1 is a NAK" },
    pru = { "First PRU" },
    prus = { "PRUs" },
    subframes = { "Subframes" },
    station = { "Recorded at", type = "string" },

    ["ie.type"] = { "Type", IE_TYPES },
    ["ie.station"] = { "Station or group" },
    ["ie.members"] = { "Member list" },
    ["ie.tag"] = { "Burst" },
    ["ie.delay"] = { "Subframes after the map" },
    ["ie.pru"] = { "First PRU" },
    ["ie.prus"] = { "PRUs" },
    ["ie.skip_first"] = { "First symbol left out", YES_NO },
    ["ie.skip_last"] = { "Last symbol left out", YES_NO },
    ["ie.subframes"] = { "Subframes" },
    ["ie.block"] = { "Turbo block size index" },
    ["ie.blocks"] = { "Turbo blocks" },
    ["ie.modulation"] = { "Modulation", { "QPSK", "16QAM", "64QAM" } },
    ["ie.two_streams"] = { "Two streams", YES_NO },
    ["ie.attempt"] = { "Attempt" },
    ["ie.content"] = { "Content", from_zero("to forward", "the station's own", "tunnel") },
    ["ie.spid"] = { "SPID" },
    ["ie.crv"] = { "CRV" },
    ["ie.ack_delay"] = { "Subframes to the ACK channel" },
    ["ie.ack_pru"] = { "ACK region's first PRU" },
    ["ie.ack_channel"] = { "ACK channel" },
    ["ie.reach"] = { "Highest code" },
    ["ie.nak"] = { "Result", from_zero("ACK", "NAK") },
    ["ie.resend"] = { "Send again", YES_NO },
    ["ie.downlink"] = { "About a DL burst", YES_NO },
    ["ie.rule"] = { "Rule", from_zero("own", "path", "forward", "designated", "shared ACK", "shared NAK",
        "dedicated") },
    ["ie.advance"] = { "Timing advance, samples", type = "int32" },
    ["ie.power_cut"] = { "Power cut, dB" },
    ["ie.poll_frames"] = { "Frames between polls" },
    ["ie.awake"] = { "Subframe to be awake in, plus 1" },
    ["ie.survey"] = { "Survey the cells", YES_NO },
    ["ie.ranging_code"] = { "Ranging code" },
    ["ie.superframe"] = { "Superframe of the ranging" },
    ["ie.length"] = { "Length" },
    ["ie.symbol_offset"] = { "Symbol offset" },
    ["ie.symbols"] = { "Symbols" },
    ["ie.cids"] = { "Tunnels" },
    ["ie.cid"] = { "Tunnel" },
    ["ie.channels"] = { "Aggregated channels" },

    ["tunnel.count"] = { "MPDUs" },
    ["tunnel.tag"] = { "Burst" },
    ["tunnel.block"] = { "Turbo block size index" },
    ["tunnel.blocks"] = { "Turbo blocks" },

    ["pdu.type"] = { "Type", PDU_TYPES },
    ["pdu.length"] = { "Length" },
    ["pdu.counter"] = { "Counter" },
    ["pdu.ciphertext"] = { "Ciphertext", type = "bytes" },
    ["pdu.seal"] = { "Authentication tag", type = "bytes" },
    ["pdu.has_status"] = { "Has an ARQ status", YES_NO },
    ["pdu.has_floor"] = { "Has an ARQ floor", YES_NO },
    ["pdu.has_addresses"] = { "Has addresses", YES_NO },
    ["pdu.has_quiet_cells"] = { "Has quiet cells", YES_NO },
    ["pdu.backlog"] = { "Backlog code" },
    ["pdu.quiet_cells"] = { "Quiet cells" },
    ["pdu.ipv4"] = { "Address", type = "ipv4" },
    ["pdu.ipv6"] = { "Address", type = "ipv6" },

    ["entry.role"] = { "Role", from_zero("base", "relay", "mobile") },
    ["entry.tproc"] = { "Tproc" },
    ["entry.cell"] = { "Own cell" },
    ["entry.power_saving"] = { "Power saving", YES_NO },
    ["entry.nonce"] = { "Nonce", type = "bytes" },
    ["entry.name"] = { "Name", type = "stringz" },
    ["entry.group"] = { "Group" },
    ["entry.member"] = { "Member" },
    ["entry.preamble"] = { "Group's preamble", from_zero("own", "parent", "none") },
    ["entry.echo"] = { "Start of the request's nonce", type = "bytes" },
    ["entry.proof"] = { "Proof", type = "bytes" },

    ["arq.next"] = { "Has all before" },
    ["arq.as_of"] = { "As of subframe" },
    ["arq.incomplete"] = { "Holds more than is listed", YES_NO },
    ["arq.ranges"] = { "Ranges" },
    ["arq.start"] = { "Range start" },
    ["arq.end"] = { "Range end" },
    ["arq.floor"] = { "Floor" },
    ["segment.offset"] = { "Stream offset" },
    ["segment.length"] = { "Length" },
    ["segment.boundary"] = { "First packet starts at" },
    ["segment.fragment"] = { "Part of a packet", type = "bytes" },
}

local fields = {}
for name, row in pairs(FIELDS) do
    local filter = "mrbs." .. name
    fields[name] = row.type and ProtoField[row.type](filter, row[1])
        or ProtoField.uint32(filter, row[1], base.DEC, row[2])
end
mrbs.fields = fields

-- A layout lists "name:bits". After the bits, "?" marks a value that follows a presence bit, "!" one that
-- ends the layout when it is 0, and "-" a signed one. The name "_" is padding.
local function layout(prefix, ...)
    local items = {}
    for name, bits, mark in table.concat({ ... }, " "):gmatch("([%w_]+):(%d+)(%S?)") do
        items[#items + 1] = { name = name, field = fields[prefix .. name], bits = tonumber(bits), mark = mark }
    end
    return items
end

local BURST_NAME = "station:9 members:9? tag:14"
local PLACE = "pru:7 prus:7 skip_first:1 skip_last:1"
local FORMAT = "block:6 blocks:5 modulation:2"
local HARQ_BURST = PLACE .. " subframes:3 " .. FORMAT .. " two_streams:1 attempt:3 content:2"
local ACK = "ack_delay:5! ack_pru:7 ack_channel:4"

local IE_HEAD = layout("ie.", "type:4")
local IE_LAYOUTS = {
    layout("ie.", BURST_NAME, "delay:1", HARQ_BURST, "spid:2 crv:2", ACK),
    layout("ie.", BURST_NAME, "delay:5", HARQ_BURST, ACK, "reach:3"),
    layout("ie.", BURST_NAME, "nak:1 resend:1"),
    layout("ie.", BURST_NAME, "downlink:1 rule:3", ACK, "reach:3"),
    layout("ie.", "station:9 delay:5", PLACE, "advance:12- power_cut:5? poll_frames:7 awake:4? survey:1"),
    layout("ie.", "station:9 ranging_code:5 superframe:5 advance:12-"),
    layout("ie.", "station:9 members:9?", PLACE, FORMAT),
    layout("ie.", "station:9 delay:5", PLACE, FORMAT),
    layout("ie.", "length:8 symbol_offset:8 ack_pru:7 symbols:5 prus:4 cids:8"),
    layout("ie.", "station:9 members:8"),
}
local REGION_TUNNEL = layout("ie.", "cid:16 channels:8")

local RECORD_HEAD = layout("", "version:8 kind:4 direction:1 security:3 frame:32 subframe:8")
local BURST_RECORD = "id:16 tag:16 attempt:8 %s:8 pru:8 prus:8 subframes:8"
local RECORD_LAYOUTS = {
    [MAP] = layout("", "_:32 _:32 _:8"),
    [SENT] = layout("", BURST_RECORD:format("_")),
    [RECEIVED] = layout("", BURST_RECORD:format("code")),
    [FEEDBACK] = layout("", "id:16 tag:16 attempt:8 code:8 _:24"),
    [AGGREGATED] = layout("", "_:16 tag:16 channel:8 bitmap:8 _:24"),
}

local TUNNEL_HEAD = layout("tunnel.", "count:8")
local TUNNEL_MPDU = layout("tunnel.", "tag:16 block:8 blocks:8")
local PDU_TYPE = layout("pdu.", "type:8")
local ENTRY_REQUEST = layout("entry.", "role:4 tproc:4 cell:7 power_saving:1")
local ENTRY_REPLY = layout("entry.", "group:16 member:4 preamble:4")
local SEAL_HEAD = layout("pdu.", "length:16 counter:32")
local PDU_HEAD = layout("pdu.", "has_status:1 has_floor:1 has_addresses:1 has_quiet_cells:1 _:4 backlog:8")
local ARQ_STATUS = layout("arq.", "next:32 as_of:16 incomplete:1 ranges:7")
local ARQ_RANGE = layout("arq.", "start:24 end:24")
local ARQ_FLOOR = layout("arq.", "floor:32")
local QUIET_CELLS = layout("pdu.", "quiet_cells:32")
local SEGMENT_HEAD = layout("segment.", "offset:32 length:16 boundary:16")

-- Reads a range, first bit highest. Running past its end raises an error, which marks the record malformed.
local Reader = {}
Reader.__index = Reader

local function reader(range)
    return setmetatable({ range = range, position = 0, size = range:len() * 8 }, Reader)
end

function Reader:left()
    return self.size - self.position
end

function Reader:bits(count)
    assert(count <= self:left(), "a field is cut short")
    local offset = self.position % 8
    local span = self.range((self.position - offset) / 8, math.ceil((offset + count) / 8))
    self.position = self.position + count
    return span:bitfield(offset, count), span
end

function Reader:bytes(count)
    assert(count * 8 <= self:left(), "a length runs past the end")
    self.position = self.position + count * 8
    return self.range(self.position / 8 - count, count)
end

-- Adds a layout's fields to the tree, and returns their values by name.
function Reader:read(tree, items)
    local values = {}
    for _, item in ipairs(items) do
        if item.mark ~= "?" or self:bits(1) == 1 then
            local value, span = self:bits(item.bits)
            if item.mark == "-" and value >= 2 ^ (item.bits - 1) then
                value = value - 2 ^ item.bits
            end
            values[item.name] = value
            if item.field then
                tree:add(item.field, span, value)
            end
            if item.mark == "!" and value == 0 then
                break
            end
        end
    end
    return values
end

-- Runs `dissect` on a new branch of the tree, which then spans what it read.
function Reader:branch(tree, label, dissect)
    local first = math.floor(self.position / 8)
    local branch = tree:add(self.range(first, 0), label)
    local result = dissect(branch)
    branch:set_len(math.ceil(self.position / 8) - first)
    return result
end

local function dissect_ie(map, tree)
    local kind = map:read(tree, IE_HEAD).type
    local ie = map:read(tree, assert(IE_LAYOUTS[kind], "an IE is of no known type"))
    if kind == AGGREGATED_REGION then
        for _ = 1, ie.cids do
            map:read(tree, REGION_TUNNEL)
        end
        map:bits(4)
    end
    tree:set_text(IE_TYPES[kind] .. (ie.station and ", station " .. ie.station or "")
        .. (ie.tag and ", burst " .. ie.tag or ""))
    return IE_TYPES[kind]
end

-- The shortest IE is longer than the padding to a byte.
local function dissect_map(range, tree)
    local map, names = reader(range), {}
    while map:left() >= 8 do
        names[#names + 1] = map:branch(tree, "IE", function(branch)
            return dissect_ie(map, branch)
        end)
    end
    assert(map:left() == 0 or map:bits(map:left()) == 0, "the padding is not zero")
    return table.concat(names, ", ")
end

-- A segment is cut from a stream of packets, each after its two-byte length. Whole ones go on to IP.
local function dissect_segment(contents, pinfo, tree)
    local head = contents:read(tree, SEGMENT_HEAD)
    local data = reader(contents:bytes(head.length))
    local before = head.boundary == NO_BOUNDARY and head.length or head.boundary
    if before > 0 then
        tree:add(fields["segment.fragment"], data:bytes(before))
    end
    while data:left() > 0 do
        local rest = data.range(data.position / 8)
        if rest:len() < 2 or rest(0, 2):uint() > rest:len() - 2 then
            tree:add(fields["segment.fragment"], rest)
            return
        end
        Dissector.get("ip"):call(data:bytes((data:bits(16))):tvb(), pinfo, tree)
    end
end

local function dissect_contents(contents, pinfo, tree)
    local head = contents:read(tree, PDU_HEAD)
    for _ = 1, head.has_status == 1 and contents:read(tree, ARQ_STATUS).ranges or 0 do
        contents:read(tree, ARQ_RANGE)
    end
    contents:read(tree, head.has_floor == 1 and ARQ_FLOOR or {})
    contents:read(tree, head.has_quiet_cells == 1 and QUIET_CELLS or {})
    for _ = 1, head.has_addresses == 1 and contents:bits(8) or 0 do
        local ipv4 = contents:bits(8) == 4
        tree:add(fields[ipv4 and "pdu.ipv4" or "pdu.ipv6"], contents:bytes(ipv4 and 4 or 16))
    end
    while contents:left() > 0 do
        contents:branch(tree, "Segment", function(branch)
            dissect_segment(contents, pinfo, branch)
        end)
    end
end

local function dissect_pdu(range, security, pinfo, parent)
    local pdu = reader(range)
    local tree = parent:add(range, "PDU")
    local kind = pdu:read(tree, PDU_TYPE).type
    tree:set_text(assert(PDU_TYPES[kind], "a PDU is of no known type"))
    if kind == REQUEST then
        pdu:read(tree, ENTRY_REQUEST)
        tree:add(fields["entry.nonce"], pdu:bytes(16))
        tree:add(fields["entry.name"], pdu:bytes(32))
    elseif kind == REPLY then
        pdu:read(tree, ENTRY_REPLY)
        tree:add(fields["entry.echo"], pdu:bytes(4))
        tree:add(fields["entry.nonce"], pdu:bytes(16))
        tree:add(fields["entry.proof"], pdu:bytes(16))
    elseif kind == SEALED then
        local contents = pdu:bytes(pdu:read(tree, SEAL_HEAD).length)
        if security == ENCRYPT then
            tree:add(fields["pdu.ciphertext"], contents)
        else
            dissect_contents(reader(contents), pinfo, tree)
        end
        tree:add(fields["pdu.seal"], pdu:bytes(SEAL_TAG_BYTES))
    end
    return PDU_TYPES[kind]
end

local function payload_bytes(block, blocks)
    if not BLOCK_BITS[block] or blocks == 0 or blocks > MAX_BURST_BLOCKS then
        return nil
    end
    return blocks * (BLOCK_BITS[block] / 8 - CRC_BYTES) - (blocks > 1 and CRC_BYTES or 0)
end

-- A relay that only passes a tunnel on is not told that it is one, so it is known by its shape: sealed or
-- entry PDUs, each of a valid size, and then only zeros.
local function is_tunnel(range)
    local count, offset = range(0, 1):uint(), 1
    for _ = 1, count do
        local bytes = offset + 4 < range:len()
            and payload_bytes(range(offset + 2, 1):uint(), range(offset + 3, 1):uint())
        if not bytes or offset + 4 + bytes > range:len() or range(offset + 4, 1):uint() > SEALED then
            return false
        end
        offset = offset + 4 + bytes
    end
    return count ~= EMPTY and not range:raw():find("[^\0]", offset + 1)
end

local function dissect_burst(range, security, pinfo, tree)
    if not is_tunnel(range) then
        return dissect_pdu(range, security, pinfo, tree)
    end
    local tunnel = reader(range)
    local count = tunnel:read(tree, TUNNEL_HEAD).count
    for position = 0, count - 1 do
        tunnel:branch(tree, "MPDU " .. position, function(branch)
            local mpdu = tunnel:read(branch, TUNNEL_MPDU)
            dissect_pdu(tunnel:bytes(payload_bytes(mpdu.block, mpdu.blocks)), security, pinfo, branch)
        end)
    end
    return "Tunnel of " .. count
end

local function dissect_record(tvb, pinfo, tree)
    local record = reader(tvb())
    local head = record:read(tree, RECORD_HEAD)
    assert(head.version == RECORD_VERSION, "the capture is of another version than this dissector")
    local burst = record:read(tree, assert(RECORD_LAYOUTS[head.kind], "a record is of no known kind"))
    local station = record:bytes((record:bits(8)))
    tree:add(fields.station, station)

    local data = record:left() > 0 and record:bytes(record:left() / 8)
    local summary
    if head.kind == MAP then
        summary = "A-MAP: " .. (data and dissect_map(data, tree) or "empty")
    elseif head.kind == AGGREGATED then
        summary = string.format("Tunnel %d, aggregated channel %d: bitmap %d", burst.tag, burst.channel, burst.bitmap)
    else
        summary = string.format("%s burst %d ", DIRECTIONS[head.direction], burst.tag)
        if head.kind == FEEDBACK then
            summary = summary .. (CODES[burst.code] or "NAK")
        else
            summary = summary .. (head.kind == SENT and "sent" or data and "decoded" or "failed") .. ", attempt "
                .. burst.attempt .. (data and ": " .. dissect_burst(data, head.security, pinfo, tree) or "")
        end
    end
    if head.kind == RECEIVED and not data then
        tree:add_proto_expert_info(lost)
    end
    pinfo.cols.info = string.format("%d.%d %s: %s", head.frame, head.subframe, station:string(), summary)
end

function mrbs.dissector(tvb, pinfo, root)
    local tree = root:add(mrbs, tvb())
    local dissected, fault = pcall(dissect_record, tvb, pinfo, tree)
    if not dissected then
        tree:add_proto_expert_info(malformed, "Malformed: " .. tostring(fault))
    end
    pinfo.cols.protocol = "mrbs"
    return tvb:len()
end
