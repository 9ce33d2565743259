-- Wireshark dissector for the hop-laxity IP option, with a deadline or a budget.
-- Try it with `tshark -X lua_script:hoplax.lua`, or put it in Wireshark's plugins folder.

local hoplax = Proto("hoplax", "Hop-Laxity Option")

local fields = hoplax.fields
fields.flags = ProtoField.uint8("hoplax.flags", "Flags", base.HEX)
fields.discard_expired = ProtoField.bool("hoplax.discard_expired", "Discard when expired", 8, nil, 0x01)
fields.minimum_laxity = ProtoField.bool("hoplax.minimum_laxity", "Minimum laxity", 8, nil, 0x02)
fields.discardable = ProtoField.bool("hoplax.discardable", "Discardable", 8, nil, 0x04)
fields.trim = ProtoField.uint8("hoplax.trim", "Quarters that may be cut", base.DEC, nil, 0x18)
fields.hops = ProtoField.int8("hoplax.hops", "Routers still to cross")
fields.deadline = ProtoField.uint32("hoplax.deadline", "Deadline (1/65536 s)")
fields.budget = ProtoField.int32("hoplax.budget", "Budget (microseconds)")
fields.laxity = ProtoField.double("hoplax.laxity_ms", "Time left when captured (ms)")

local wrong_length = ProtoExpert.new("hoplax.wrong_length", "The option's length is not 8",
    expert.group.MALFORMED, expert.severity.WARN)
hoplax.experts = { wrong_length }

local deadline_type = 0x8a
local budget_type = 0x9e
local from_1900_to_1970 = 2208988800
local wrap = 65536 -- seconds

local function laxity_ms(deadline, now)
    local seconds = (deadline / 65536 - (now + from_1900_to_1970) % wrap + wrap / 2) % wrap
    return (seconds - wrap / 2) * 1000
end

function hoplax.dissector(bytes, packet, tree)
    local option = tree:add(hoplax, bytes())
    if bytes:len() ~= 8 then
        option:add_proto_expert_info(wrong_length)
        return bytes:len()
    end
    local flags = option:add(fields.flags, bytes(2, 1))
    for _, name in ipairs({ "discard_expired", "minimum_laxity", "discardable", "trim" }) do
        flags:add(fields[name], bytes(2, 1))
    end
    option:add(fields.hops, bytes(3, 1))
    local laxity
    if bytes(0, 1):uint() == budget_type then
        option:add(fields.budget, bytes(4, 4))
        laxity = bytes(4, 4):int() / 1000
    else
        option:add(fields.deadline, bytes(4, 4))
        laxity = laxity_ms(bytes(4, 4):uint(), packet.abs_ts)
    end
    option:add(fields.laxity, bytes(4, 4), laxity):set_generated()
    option:append_text(string.format(": %.3f ms for %d hops", laxity, bytes(3, 1):int()))
    return 8
end

DissectorTable.get("ip.option"):add(deadline_type, hoplax)
DissectorTable.get("ip.option"):add(budget_type, hoplax)
