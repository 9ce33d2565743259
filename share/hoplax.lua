-- Wireshark dissector for the hop-laxity option of IPv4 and IPv6, with a deadline or a budget.
-- Try it with `tshark -X lua_script:hoplax.lua`, or put it in Wireshark's plugins folder.

local hoplax = Proto("hoplax", "Hop-Laxity Option")

local fields = hoplax.fields
fields.flags = ProtoField.uint8("hoplax.flags", "Flags", base.HEX)
fields.discard_expired = ProtoField.bool("hoplax.discard_expired", "Discard when expired", 8, nil, 0x01)
fields.minimum_laxity = ProtoField.bool("hoplax.minimum_laxity", "Minimum laxity", 8, nil, 0x02)
fields.discardable = ProtoField.bool("hoplax.discardable", "Discardable", 8, nil, 0x04)
fields.trim = ProtoField.uint8("hoplax.trim", "Quarters that may be cut", base.DEC, nil, 0x18)
fields.path_paid = ProtoField.bool("hoplax.path_paid", "The path's delay is paid", 8, nil, 0x20)
fields.hops = ProtoField.int8("hoplax.hops", "Routers still to cross")
fields.deadline = ProtoField.uint32("hoplax.deadline", "Deadline (1/65536 s)")
fields.budget = ProtoField.int32("hoplax.budget", "Budget (microseconds)")
fields.laxity = ProtoField.double("hoplax.laxity_ms", "Time left when captured (ms)")

local wrong_length = ProtoExpert.new("hoplax.wrong_length", "The option's length is wrong",
    expert.group.MALFORMED, expert.severity.WARN)
hoplax.experts = { wrong_length }

hoplax.prefs.ipv6_option = Pref.uint("Type in IPv6", 0x3e, "The routers' ipv6_option")

local deadline_type = 0x8a
local budget_type = 0x9e
local from_1900_to_1970 = 2208988800
local wrap = 65536 -- seconds

local function laxity_ms(deadline, now)
    local seconds = (deadline / 65536 - (now + from_1900_to_1970) % wrap + wrap / 2) % wrap
    return (seconds - wrap / 2) * 1000
end

local function dissect(bytes, packet, tree)
    local option = tree:add(hoplax, bytes())
    local kind = bytes(0, 1):uint()
    local is_ipv4 = kind == deadline_type or kind == budget_type
    local size = is_ipv4 and 8 or 10
    if bytes:len() ~= size then
        option:add_proto_expert_info(wrong_length)
        return bytes:len()
    end
    local time = bytes(size - 4, 4)
    local flags = option:add(fields.flags, bytes(2, 1))
    for _, name in ipairs({ "discard_expired", "minimum_laxity", "discardable", "trim", "path_paid" }) do
        flags:add(fields[name], bytes(2, 1))
    end
    option:add(fields.hops, bytes(3, 1))
    local laxity
    if kind == budget_type or (not is_ipv4 and bytes(4, 1):uint() == 1) then
        option:add(fields.budget, time)
        laxity = time:int() / 1000
    else
        option:add(fields.deadline, time)
        laxity = laxity_ms(time:uint(), packet.abs_ts)
    end
    option:add(fields.laxity, time, laxity):set_generated()
    option:append_text(string.format(": %.3f ms for %d hops", laxity, bytes(3, 1):int()))
    return size
end

hoplax.dissector = dissect
DissectorTable.get("ip.option"):add(deadline_type, hoplax)
DissectorTable.get("ip.option"):add(budget_type, hoplax)

-- Wireshark has no such table for IPv6's options, so they are looked up afterwards.
local in_ipv6 = Proto("hoplax_ipv6", "Hop-Laxity Option in IPv6")
local ipv6_types = Field.new("ipv6.opt.type")

function in_ipv6.dissector(_, packet, tree)
    for _, found in ipairs({ ipv6_types() }) do
        local frame, start = found.source, found.offset
        if found.value == hoplax.prefs.ipv6_option and start + 2 <= frame:len() then
            local size = math.min(2 + frame(start + 1, 1):uint(), frame:len() - start)
            dissect(frame(start, size):tvb(), packet, tree)
        end
    end
end

register_postdissector(in_ipv6, true)
