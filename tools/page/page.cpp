#include "tools/page/page.hpp"

#include <fmt/core.h>

#include "text/table.hpp"

namespace hoplax {
namespace {

// A table states its width in ems, and its type shrinks until that fits the page.
constexpr std::string_view page_style = R"(
body { font: 15px/1.45 Helvetica, Arial, sans-serif; color: #111; background: #fff;
       max-width: 84rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin: 2rem 0 0.5rem; break-after: avoid }
p, ul { max-width: 54rem } pre { font-size: min(0.85rem, 1.8vw); white-space: pre-wrap }
.wide { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-block: 1.5px solid;
        font-size: clamp(8px, (min(100vw, 86rem) - 3rem) / var(--ems), 15px) }
th, td { padding: 0.15em 0.5em; text-align: right; white-space: pre } tr { break-inside: avoid }
th { border-bottom: 1px solid; vertical-align: bottom } .word { text-align: left }
.long { white-space: pre-wrap }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(19rem, 1fr)); gap: 1rem }
figure { margin: 0; max-width: 44rem; break-inside: avoid } .map { max-width: 54rem; margin: 1rem 0 }
figcaption, .small { font-size: 0.85rem; color: #444 }
.verdict { font-size: 1.15rem; font-weight: bold }
@media (min-width: 70rem) { .figures { grid-template-columns: repeat(3, 1fr) } }
@media print { a { display: none } body { margin: 0; padding: 0 } .wide { overflow-x: visible } }
)";

std::string url_text(std::string_view text) {
    std::string escaped;
    for (const unsigned char c : text) {
        const bool plain = std::isalnum(c) != 0 || c == '.' || c == '-' || c == '=' || c == '/';
        escaped += plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02x}", c);
    }
    return escaped;
}

std::string figure_with(std::string_view kind, std::string_view svg, std::string_view caption) {
    return fmt::format(R"(<figure class="{0}">{1}<figcaption>{2} <a download="{0}.svg" )"
                       "href=\"data:image/svg+xml,{3}\">SVG</a></figcaption></figure>\n",
                       kind, svg, html_text(caption), url_text(svg));
}

}  // namespace

std::string html_page(std::string_view title, std::string_view body) {
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; media-src data:">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
{2}</body>
</html>
)",
                       html_text(title), page_style, body);
}

std::string html_figure(const Plot& plot, std::string_view caption) {
    return plot.is_empty() ? "" : figure_with("plot", plot.svg(), caption);
}

std::string html_figure(const NetworkMap& map, std::string_view caption) {
    return figure_with("map", map.svg(), caption);
}

std::string html_list(const std::vector<std::string>& items, std::string_view style) {
    std::string html;
    for (const std::string& item : items) {
        html += fmt::format("<li>{}</li>\n", html_text(item));
    }
    return html.empty() ? "" : fmt::format("<ul class=\"{}\">\n{}</ul>\n", style, html);
}

}  // namespace hoplax
