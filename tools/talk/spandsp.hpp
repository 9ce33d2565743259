#pragma once

#include <cstdint>

// Its main header would bring in all of its fax and modem code. The others need this one first.
#include <spandsp/telephony.h>

// The parts that are used.
#include <spandsp/bit_operations.h>
#include <spandsp/g711.h>
#include <spandsp/g726.h>
#include <spandsp/lpc10.h>
#include <spandsp/plc.h>
