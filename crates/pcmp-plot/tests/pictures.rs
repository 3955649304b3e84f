//! What the pictures show, read back from their SVG.

use pcmp_plot::pcmp_model::ndarray::{Array1, Array2, array};
use pcmp_plot::pcmp_model::scaled::Bounds;
use pcmp_plot::pcmp_model::{Control, Domain, Piece, Problem};
use pcmp_plot::pcmp_site::{self, Obstacle, Region, Space};
use pcmp_plot::{MapPicture, PcmpPicture, ViPicture, vip_model};

const HOSTILE: &str = "<script>&";

fn cube(n: usize) -> Domain {
    Domain::boxed(-Array1::ones(n), Array1::ones(n)).unwrap()
}

/// One tilted piece on a cube, drawn about `best`.
fn pcmp_picture(best: Array1<f64>) -> String {
    let n = best.len();
    let hessian = Array2::from_shape_fn((n, n), |(i, j)| if i == j { 4.0 } else { 1.0 });
    let piece = Piece::quadratic(hessian.view(), Array1::zeros(n).view(), 0.0).unwrap();
    let problem = Problem::new(vec![piece], cube(n)).unwrap();
    let picture = PcmpPicture::new(&problem, best, Bounds::of(problem.domain()));
    picture.title(HOSTILE).names(&vec![HOSTILE.to_owned(); n]).to_svg()
}

fn vi_picture(n: usize, solutions: Vec<Array1<f64>>) -> String {
    let problem = vip_model::Problem::new(vip_model::Function::new(n, |x| x.to_owned()), cube(n));
    let problem = problem.unwrap();
    let picture = ViPicture::new(&problem, solutions).residuals(vec![1.0, 0.0]);
    picture.title(HOSTILE).names(&vec![HOSTILE.to_owned(); n]).to_svg()
}

fn map_picture(space: Space) -> String {
    let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0], [4.0, 3.0]];
    let obstacles = corners.map(|[x, y]| Obstacle::point(array![x, y])).to_vec();
    let problem = pcmp_site::Problem::new(space, obstacles, Region::Hull).unwrap();
    let sites = [pcmp_site::solve(&problem, &Default::default(), &Control::new()).unwrap()];
    MapPicture::new(&problem, &sites).title(HOSTILE).labels(vec![(0, HOSTILE.into())]).to_svg()
}

/// The `cx` and `cy` of each circle.
fn dots(svg: &str) -> Vec<[f64; 2]> {
    let attribute = |tag: &str, name: &str| -> f64 {
        let rest = tag.split(&format!("{name}=\"")).nth(1).unwrap();
        rest.split('"').next().unwrap().parse().unwrap()
    };
    svg.split("<circle").skip(1).map(|tag| ["cx", "cy"].map(|name| attribute(tag, name))).collect()
}

#[test]
fn every_picture_has_finite_numbers_and_keeps_text_as_text() {
    let pcmps = (1..=4).map(|n| pcmp_picture(Array1::from_elem(n, 0.5)));
    let vis = (1..=3).map(|n| vi_picture(n, vec![Array1::zeros(n)]));
    for svg in pcmps.chain(vis).chain([Space::Flat, Space::Sphere].map(map_picture)) {
        assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
        assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script"));
        assert!(!svg.contains("NaN") && !svg.contains("inf"));
    }
}

#[test]
fn points_lie_to_scale_with_the_second_variable_up() {
    let solutions = vec![array![0.0, 0.0], array![0.5, 0.0], array![0.0, -1.0]];
    let [middle, right, bottom] = dots(&vi_picture(2, solutions))[..3] else { unreachable!() };
    let half = right[0] - middle[0];
    assert!(half > 50.0 && right[1] == middle[1] && bottom[0] == middle[0]);
    assert!((bottom[1] - middle[1] - 2.0 * half).abs() < 0.5);
}

#[test]
fn a_slice_shows_the_level_set_of_its_plane() {
    // With the third variable at 0, the piece is the one of two variables.
    let outlines = |svg: &str| -> Vec<String> {
        let paths = svg.split("<path").skip(1).filter(|tag| tag.contains("#e3edf5"));
        paths.map(|tag| tag.split('"').nth(1).unwrap().to_owned()).collect()
    };
    let plane = outlines(&pcmp_picture(array![0.5, 0.25]));
    let slice = outlines(&pcmp_picture(array![0.5, 0.25, 0.0]));
    assert!(plane[0].len() > 200, "an ellipse has many corners");
    assert_eq!(plane[0], slice[0]);
}

#[test]
fn a_road_is_as_wide_as_its_flow_and_lies_to_its_right() {
    use pcmp_plot::vip_traffic::{self, Link, Network, Rules, Trips};

    let links = [(1, 2), (2, 1), (2, 3), (1, 1)].map(|(from, to)| Link::new(from, to, 100.0, 1.0));
    let network = Network::new(links.into(), &Rules::default()).unwrap();
    let trips = [Trips::new(1, 3, 300.0), Trips::new(2, 1, 100.0)];
    let problem = vip_traffic::Problem::new(network, &trips).unwrap();
    let solution = vip_traffic::solve(&problem, &Default::default(), &Default::default()).unwrap();
    let places = [[5e6, 7e6], [5e6 + 10.0, 7e6], [f64::NAN; 2]];
    let svg = pcmp_plot::RoadPicture::new(solution.traffic().unwrap())
        .places(&places)
        .title("<b>")
        .to_svg();
    assert!(svg.contains("&lt;b&gt;") && !svg.contains("NaN"));

    // The middle of the frame is at 230, and down is up.
    let heights = |colour: &str, width: &str| -> Vec<f64> {
        let path = svg.lines().find(|line| line.contains(colour) && line.contains(width)).unwrap();
        let data = path.split('"').nth(1).unwrap();
        data.split(['M', 'L'])
            .skip(1)
            .map(|at| at.split_once(' ').unwrap().1.parse().unwrap())
            .collect()
    };
    assert_eq!(heights("#d55e00", "stroke-width=\"9\""), [234.8, 234.8]);
    assert_eq!(heights("#0072b2", "stroke-width=\"3\""), [228.2, 228.2]);
}

#[test]
fn roads_in_degrees_are_as_long_as_on_the_ground() {
    use pcmp_plot::vip_traffic::{self, Link, Network, Rules, Trips};

    let links = [(1, 2), (1, 3)].map(|(from, to)| Link::new(from, to, 100.0, 1.0));
    let network = Network::new(links.into(), &Rules::default()).unwrap();
    let problem =
        vip_traffic::Problem::new(network, &[Trips::new(1, 2, 1.0), Trips::new(1, 3, 1.0)])
            .unwrap();
    let solution = vip_traffic::solve(&problem, &Default::default(), &Default::default()).unwrap();
    // At 60 degrees north, a degree of longitude is half one of latitude.
    let places = [[10.0, 60.0], [10.1, 60.0], [10.0, 60.1]];
    let svg = pcmp_plot::RoadPicture::new(solution.traffic().unwrap())
        .places(&places)
        .in_degrees(true)
        .to_svg();
    let path = svg.lines().find(|line| line.contains(r#"stroke-width="9""#)).unwrap();
    let numbers =
        path.split('"').nth(1).unwrap().split(['M', 'L', ' ']).filter_map(|word| word.parse().ok());
    let ends: Vec<f64> = numbers.collect();
    assert!(((ends[2] - ends[0]) / (ends[5] - ends[7]) - 0.5).abs() < 0.01, "{path}");
}
