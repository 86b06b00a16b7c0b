//! Time against size on logarithmic axes, as SVG.

use plotters::prelude::*;

/// One line: its name, and its points as size and seconds.
pub type Series = (String, Vec<(f64, f64)>);

pub fn scaling(size_name: &str, lines: &[Series]) -> Result<String, Box<dyn std::error::Error>> {
    let points = || lines.iter().flat_map(|line| line.1.iter().copied());
    let range = |values: Vec<f64>| {
        let (low, high) =
            values.into_iter().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        (low / 1.5..high * 1.5).log_scale()
    };
    let (sizes, times) = points().unzip();
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (720, 460)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(format!("Time against {size_name}"), ("sans-serif", 22))
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(range(sizes), range(times))?;
    let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6);
    chart
        .configure_mesh()
        .x_desc(size_name)
        .y_desc("seconds")
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .draw()?;
    for (index, (name, points)) in lines.iter().enumerate() {
        let color = Palette99::pick(index).to_rgba();
        chart
            .draw_series(LineSeries::new(points.iter().copied(), color.filled().stroke_width(2)).point_size(3))?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], color.stroke_width(2)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .border_style(BLACK)
        .draw()?;
    area.present()?;
    drop((chart, area));
    Ok(svg)
}
