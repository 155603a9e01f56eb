#![allow(clippy::all, clippy::pedantic)]
impl super::MovingRun<'_, '_> {
    pub fn show(&self) -> String {
        let l = &self.coarse.level;
        let y = &self.coarse.state.y;
        if std::env::var("TRACE").is_ok_and(|v| v == "1") {
            return String::new();
        }
        (0..l.numbering.panels())
            .map(|p| {
                format!(
                    "|{} {:.3e} w{:.1e}{} {:?} t{:.0e} e{:.0e} ",
                    &format!("{:?}", l.layout.edges[p].mark)[..2],
                    l.modes(y, 0, p)[0],
                    l.width(y, p),
                    if l.layout.panels[p].map.is_linear() {
                        String::new()
                    } else {
                        format!("^{}", l.layout.panels[p].map.power)
                    },
                    l.layout.branch(p, 0),
                    l.tail(y, 0, p),
                    self.own.panel_errors.get(p).unwrap_or(&0.0)
                )
                .replace("Above", "")
                .replace("Resting", "R")
            })
            .collect()
    } // DBG
}
