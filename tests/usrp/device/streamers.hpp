/* UHD's streamers over a board. Each keeps the board alive, and serves one thread. */
#pragma once

#include <uhd/stream.hpp>

#include "tests/usrp/device/board.hpp"

namespace virtual_usrp
{

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<Board> &board, const uhd::stream_args_t &args);
uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<Board> &board, const uhd::stream_args_t &args);

} // namespace virtual_usrp
