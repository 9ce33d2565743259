#include "text/json_file.hpp"

#include <algorithm>
#include <sstream>

#include "os/plain_file.hpp"
#include "text/json.hpp"

namespace hoplax {
namespace {

class NodeBuilder final : public Json::json_sax_t {
public:
    NodeBuilder(std::string_view text, const std::string& name)
        : text_(text), name_(name), stream_(std::string(text)) {}

    Node build() && {
        Json::sax_parse(stream_, static_cast<Json::json_sax_t*>(this), Json::input_format_t::json,
                        /*strict=*/true, /*ignore_comments=*/true);
        return std::move(open_.front().children.at(0));
    }

    bool null() override { return add(""); }
    bool boolean(bool value) override { return add(value ? "true" : "false"); }
    bool number_integer(number_integer_t value) override { return add(std::to_string(value)); }
    bool number_unsigned(number_unsigned_t value) override { return add(std::to_string(value)); }
    bool number_float(number_float_t /*value*/, const string_t& text) override { return add(text); }
    bool string(string_t& text) override { return add(text); }
    bool binary(binary_t& /*bytes*/) override { return add(""); }
    bool start_object(std::size_t /*size*/) override { return open(Node::Kind::table); }
    bool start_array(std::size_t /*size*/) override { return open(Node::Kind::array); }
    bool end_object() override { return close(); }
    bool end_array() override { return close(); }

    bool key(string_t& text) override {
        key_ = text;
        where_ = where();
        return true;
    }

    bool parse_error(std::size_t /*place*/, const std::string& /*token*/,
                     const Json::exception& error) override {
        const std::string_view words = error.what();
        const std::size_t cause = words.find(" - ");
        throw InputError("{}: this is not JSON in UTF-8: {}", where(),
                         words.substr(cause == std::string_view::npos ? 0 : cause + 3, 200));
    }

private:
    static constexpr std::size_t max_depth = 100;
    static constexpr std::size_t max_values = 1'000'000;

    /// The line that the parser has come to.
    std::string where() {
        const auto unread = std::max<std::streamsize>(stream_.rdbuf()->in_avail(), 0);
        const std::size_t passed = text_.size() - static_cast<std::size_t>(unread);
        line_ += std::ranges::count(text_.substr(0, passed), '\n');
        text_.remove_prefix(passed);
        return fmt::format("{}:{}", name_, line_);
    }

    Node next_node(Node::Kind kind, std::string text) {
        if (++values_ > max_values || open_.size() > max_depth) {
            throw InputError("{}: the file has more than {} values, or nests more than {} deep",
                             where(), max_values, max_depth);
        }
        const bool has_key = open_.back().kind == Node::Kind::table;
        return {kind, has_key ? key_ : "", has_key ? where_ : where(), std::move(text), {}};
    }

    bool add(std::string text) {
        open_.back().children.push_back(next_node(Node::Kind::value, std::move(text)));
        return true;
    }

    bool open(Node::Kind kind) {
        open_.push_back(next_node(kind, ""));
        return true;
    }

    bool close() {
        Node whole = std::move(open_.back());
        open_.pop_back();
        open_.back().children.push_back(std::move(whole));
        return true;
    }

    /// What lies beyond `line_`'s count.
    std::string_view text_;
    const std::string& name_;
    std::istringstream stream_;
    std::ptrdiff_t line_ = 1;
    std::size_t values_ = 0;
    std::string key_;
    std::string where_;
    /// Outermost first, below one that holds the whole.
    std::vector<Node> open_{Node{Node::Kind::array}};
};

}  // namespace

Node load_json(const std::string& path) {
    InputFile file = open_plain_file(path, max_json_size);
    return NodeBuilder(file.peek(1), path).build();
}

}  // namespace hoplax
