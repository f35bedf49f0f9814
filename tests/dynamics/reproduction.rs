use serde_json::{Value, json};
use verhulst::{EquilibriaOptions, Model, ReproductionKind};

use crate::common::{answer, assert_close, assert_near, assert_says, numbers, verhulst_with};
use crate::{SEAIR, each, values};

/// The answer, once its basic numbers are checked.
#[track_caller]
fn with_r0(model: &str, expected: &[f64]) -> Value {
    let found = answer("equilibria -", model);
    let all = found["reproduction_numbers"].as_array().unwrap();
    let basic: Vec<&Value> = all.iter().filter(|own| own["kind"] == "infection").collect();
    assert_eq!(basic.len(), expected.len(), "{found}");
    for (own, &expected) in basic.into_iter().zip(expected) {
        assert_close(own["R0"].as_f64().unwrap(), expected, 1e-7);
        assert_eq!(own["invasion_rate"].as_f64().unwrap() > 0.0, expected > 1.0);
    }
    found
}

#[test]
fn r0_is_taken_where_the_host_is_stable_and_persists() {
    // Kβ/α, and not Aβ/α at the Allee threshold.
    let model = "param r = 0.5, A = 100, K = 1000, beta = 0.002, alpha = 0.5
        init S = 1000, I = 1
        S' = r*S*(S/A - 1)*(1 - S/K) - beta*S*I
        I' = beta*S*I - alpha*I";
    assert_near(&values(&with_r0(model, &[4.0])["disease_free"]), &[1000.0, 0.0], 1e-9);

    // Vaccination leaves a share θ/(φ + θ) susceptible, and the counter changes nothing.
    let model = "param b=0.9,g=0.2,phi=0.05,th=0.02,s=0.1,N=1e6
        init S=N-10,V=0,I=10,C=0
        S' = -b*S*I/N - phi*S + th*V + g*I
        V' = phi*S - th*V - s*b*V*I/N
        I' = b*(S+s*V)*I/N - g*I
        C' = b*(S+s*V)*I/N";
    with_r0(model, &[4.5 * (0.02 + 0.1 * 0.05) / 0.07]);
}

#[test]
fn each_strain_has_its_r0_and_an_invasion_number_apart() {
    // b/(g + μ) each. Against the other's endemic state, the ratio of the two.
    let model = "param b1 = 3, b2 = 2, g = 1, mu = 0.02
        init S = 0.9, I1 = 0.01, I2 = 0.01
        S' = mu - b1*S*I1 - b2*S*I2 - mu*S
        I1' = b1*S*I1 - (g + mu)*I1
        I2' = b2*S*I2 - (g + mu)*I2";
    let found = with_r0(model, &[3.0 / 1.02, 2.0 / 1.02]);
    assert_near(&each(&found["invasion_numbers"], "number"), &[1.5, 2.0 / 3.0], 1e-12);
    assert_eq!(found["infected"], json!(["I1"]));

    // A resistant strain that arises in treatment.
    let model = "param b1=0.5,b2=0.3,g=0.1,mu=0.01,tau=0.1,q=0.05
        init S=0.9,I=0.1,T=0,J=0
        S' = mu - b1*S*I - b2*S*J - mu*S
        I' = b1*S*I - (g+mu+tau)*I
        T' = tau*I - (0.3+q+mu)*T
        J' = b2*S*J + q*T - (g+mu)*J";
    with_r0(model, &[0.5 / 0.21, 0.3 / 0.11]);

    // Two that share the doubly infected.
    let model = "param b1=0.5,b2=0.4,g=0.2
        init S=0.8,A=0.1,B=0.1,C=0
        let f1=b1*(A+C)
        let f2=b2*(B+C)
        S' = g*(A+B+C) - (f1+f2)*S
        A' = f1*S - f2*A - g*A
        B' = f2*S - f1*B - g*B
        C' = f2*A + f1*B - g*C";
    with_r0(model, &[2.5, 2.0]);
}

#[test]
fn the_first_cases_go_back_within_their_own_totals() {
    // (1 − direct)·spread/(heal + die), in a population of 1.
    let model = "param direct = 0.3, die = 0.005, spread = 0.2, heal = 0.075
        init S = 0.9, I = 0.1, R = 0, D = 0
        S' = -spread*S*I
        I' = (1 - direct)*spread*S*I - (heal + die)*I
        R' = heal*I
        D' = direct*spread*S*I + die*I";
    assert_near(&values(&with_r0(model, &[1.75])["disease_free"]), &[1.0, 0.0, 0.0, 0.0], 1e-12);

    // (b + c)/g.
    let model = "param b = 0.5, c = 0.1, g = 0.2
        init S1 = 0.999, I1 = 0.001, S2 = 1, I2 = 0
        S1' = -S1*(b*I1 + c*I2)
        I1' = S1*(b*I1 + c*I2) - g*I1
        S2' = -S2*(c*I1 + b*I2)
        I2' = S2*(c*I1 + b*I2) - g*I2";
    assert_near(&values(&with_r0(model, &[3.0])["disease_free"]), &[1.0, 0.0, 1.0, 0.0], 1e-12);

    // S + C is conserved too, and is no population.
    let model = "param b=0.5,g=0.2
        init S=999,I=1,R=0,C=0
        let N=S+I+R
        S' = -b*S*I/N
        I' = b*S*I/N - g*I
        R' = g*I
        C' = b*S*I/N";
    assert_near(&with_r0(model, &[2.5])["disease_free"]["S"], &[1000.0], 1e-9);

    // The immune stay immune, and those in hospital join them.
    let model = "param b=0.5,g=0.2
        init S=0.6,I=0.01,H=0.02,R=0.37
        S' = -b*S*I
        I' = b*S*I - g*I
        H' = 0.1*g*I - 0.05*H
        R' = 0.9*g*I + 0.05*H";
    assert_near(&values(&with_r0(model, &[0.61 * 2.5])["disease_free"]), &[0.61, 0.0, 0.0, 0.39], 1e-10);

    // Virus is no target cell: βpT/(δc).
    let model = "param b=2.7e-5,k=4,d=5.2,p=0.046,c=5.2
        init T=4e8,E=0,I=0,V=0.075
        T' = -b*T*V
        E' = b*T*V - k*E
        I' = k*E - d*I
        V' = p*I - c*V
        time 0..10";
    assert_eq!(with_r0(model, &[2.7e-5 * 0.046 * 4e8 / (5.2 * 5.2)])["disease_free"]["T"], 4e8);
}

#[test]
fn the_totals_are_plain_sums_and_the_line_ends_at_the_population() {
    let found = with_r0(SEAIR, &[0.6 * (0.6 * 7.0 + 0.4 * 0.5 * 5.0)]);
    assert_eq!(found["conserved"][0], json!({ "sum": "S + E + A + I + R + D", "total": 67_000_000 }));
    assert!(!found["conserved"][1]["sum"].as_str().unwrap().contains('-'));
    assert_near(&found["equilibria"][1]["family"]["to"]["S"], &[6.7e7], 1e-3);
}

#[test]
fn the_textbook_models_have_their_textbook_numbers() {
    // Ross and Macdonald: √(ma²bc/(rg)).
    let model = "param a=0.3,b=0.5,c=0.5,m=2,r=0.01,g=0.1
        init x=0.01,y=0.01
        x' = m*a*b*y*(1-x) - r*x
        y' = a*c*x*(1-y) - g*y";
    assert_says(&with_r0(model, &[45f64.sqrt()])["notes"], "R₀² = 45");

    // The same with a latent stage, at A/μ = 2e7 mosquitoes.
    let model = "param Nh=1e7, A=5e6, bh=0.75, bv=1, b=0.5, mh=1/25000, mv=0.25, g=1/7, e=0.1
        init Sh=Nh-10, Ih=10, Rh=0, Sv=1e7, Ev=0, Iv=0
        let N = Sh+Ih+Rh
        Sh' = mh*N - b*bh*Sh*Iv/N - mh*Sh
        Ih' = b*bh*Sh*Iv/N - (g+mh)*Ih
        Rh' = g*Ih - mh*Rh
        Sv' = A - b*bv*Sv*Ih/N - mv*Sv
        Ev' = b*bv*Sv*Ih/N - (e+mv)*Ev
        Iv' = e*Ev - mv*Iv
        time 0..365";
    with_r0(model, &[f64::sqrt(0.375 / (1.0 / 7.0 + 4e-5) * 0.5 * 2.0 * 0.1 / 0.35 / 0.25)]);

    // Treatment that may fail (van den Driessche and Watmough 2002, section 4.1).
    let model = "param b1=13,b2=5,d=0.0143,nu=0.1,r1=2,r2=1,p=0.3,L=1000
        init S=5e4,E=10,I=1,T=0
        let N=S+E+I+T
        S' = L - d*S - b1*S*I/N
        E' = b1*S*I/N + b2*T*I/N - (d+nu+r1)*E + p*r2*I
        I' = nu*E - (d+r2)*I
        T' = -d*T + r1*E + (1-p)*r2*I - b2*T*I/N";
    with_r0(model, &[13.0 * 0.1 / (2.1143 * 1.0143 - 0.1 * 0.3)]);

    // Relapse: β(μ + a)/(μ(γ + μ + a)).
    let model = "param b=0.5,g=0.2,mu=0.01,a=0.05
        init S=0.9,I=0.1,R=0
        S' = mu - b*S*I - mu*S
        I' = b*S*I - (g+mu)*I + a*R
        R' = g*I - (mu+a)*R";
    with_r0(model, &[0.5 * 0.06 / (0.01 * 0.26)]);

    // Infected births are new cases, (β + pμ)/(γ + μ). As transitions they give β/(γ + μ − pμ).
    let model = "param b=0.5,g=0.2,mu=0.1,p=0.4
        init S=0.9,I=0.1,R=0
        S' = mu*(S+R) + (1-p)*mu*I - b*S*I - mu*S
        I' = b*S*I + p*mu*I - (g+mu)*I
        R' = g*I - mu*R";
    assert_says(&with_r0(model, &[1.8])["notes"], "1.923077");

    // Direct contact and a reservoir add up.
    let model = "param H=1e4,n=1e-4,a=1,K=1e6,r=0.2,nb=0.33,e=10,bi=1e-6
        init S=H,I=1,B=0
        S' = n*(H-S) - a*B/(K+B)*S - bi*S*I
        I' = a*B/(K+B)*S + bi*S*I - r*I
        B' = e*I - nb*B";
    with_r0(model, &[1e4 * (1e-6 + 10.0 / (1e6 * 0.33)) / 0.2]);

    // The population as a state, of which a third is susceptible.
    let model = "param L=10,mu=0.01,b=0.5,g=0.1,al=0.05,v=0.02
        init N=800,I=1,R=0
        N' = L - mu*N - al*I
        I' = b*(N-I-R)*I/N - (g+mu+al)*I
        R' = g*I + v*(N-I-R) - mu*R";
    with_r0(model, &[0.5 / 0.16 / 3.0]);

    // NumPy's spectral radius of c/g.
    let model = "param g=0.2
        index i,j in 1..3
        param c[i,j] = 0.1*(i+2*j)/(1+abs(i-j)), N[i]=1e6*i
        init S[i]=N[i], E[i]=0, I[i]=0, R[i]=0, S[1]=N[1]-5, I[1]=5
        let f[i]=sum(j,c[i,j]*I[j]/N[j])
        S[i]' = -f[i]*S[i]
        E[i]' = f[i]*S[i]-0.3*E[i]
        I[i]' = 0.3*E[i]-g*I[i]
        R[i]' = g*I[i]";
    with_r0(model, &[6.210639422232334]);

    // A chain binomial's mean, and a map with a lag: b/g.
    let model = "param b=0.6,s=0.25,g=0.2,N=1e7
        init S=N-10,E=0,I=10,R=0
        let new = S*(1-exp(-b*I/N))
        S(t+1)=S-new
        E(t+1)=E+new-s*E
        I(t+1)=I+s*E-g*I
        R(t+1)=R+g*I";
    with_r0(model, &[3.0]);
    let model = "param b=0.5,g=0.2
        init S=0.99,I=0.01
        S(t+1) = S + 0.02*(1-S) - b*S*I(t-2)
        I(t+1) = (1-g)*I + b*S*I(t-2)";
    with_r0(model, &[2.5]);
}

#[test]
fn seasons_and_pulses_have_the_periodic_r0() {
    // With one infected state it is the ratio of the means. A season multiplies the cases by exp(1168).
    let model = "param b0 = 17/5, b1 = 0.1, g = 1/5, mu = 1/(50*365)
        init S = 1/17, I = 1e-4
        let beta = b0*(1 + b1*sin(2*pi*t/365))
        S' = mu - beta*S*I - mu*S
        I' = beta*S*I - (g + mu)*I
        time 0..3650";
    let found = with_r0(model, &[3.4 / (0.2 + 1.0 / 18250.0)]);
    assert_near(&found["reproduction_numbers"][0]["invasion_rate"], &[365.0 * 3.2 - 0.02], 1e-6);

    // Between pulses S = 1 − (1 − S₀)exp(−μt), and R₀ is its mean times β/(γ + μ).
    let found = answer("equilibria pulse-vaccination", "");
    assert_near(&json!([found["R0"], found["disease_free"]["S"]]), &[0.8574579328277, 0.0487567065821], 1e-9);

    // A cull of the infected: βT/(γT − log(1 − p)).
    let model = "param b=2,g=0.5,p=0.3
        init S=0.9,I=0.1
        S' = 1 - S - b*S*I
        I' = b*S*I - g*I
        every 2: I = (1-p)*I";
    with_r0(model, &[4.0 / (1.0 - 0.7f64.ln())]);

    // Seasonal mosquitoes, by SciPy's DOP853 and brentq. Their mean would give √40.
    let model = "param a=0.2,m=0.1,r=0.02,e=0.8
        init Ih=0.01,Sv=2,Iv=0
        Ih' = a*Iv*(1-Ih) - r*Ih
        Sv' = 0.2*(1+e*cos(2*pi*t/365)) - a*Sv*Ih - m*Sv
        Iv' = a*Sv*Ih - m*Iv
        time 0..730";
    with_r0(model, &[6.180827982888171]);

    // The root of (0.7 + 1.2/R)(0.7 + 0.2/R)² = 1.
    let model = "param g=0.3,mu=0.1
        init S=0.9,I=0.1
        let b=if(mod(t,3)<1,1.2,0.2)
        S(t+1)=mu+(1-mu)*S-b*S*I
        I(t+1)=b*S*I+(1-g)*I";
    with_r0(model, &[1.5746210229642934]);
}

#[test]
fn hosts_that_cycle_are_taken_on_their_cycle() {
    // The root of (1 + x/R)(1 + y/R) = 4 on Ricker's 2-cycle. At the unstable S = 1 it would be 1.
    let model = "param r=2.3,b=0.5,s=0.5
        init S=1,I=0.1
        S(t+1) = S*exp(r*(1-S))*exp(-b*I)
        I(t+1) = S*exp(r*(1-S))*(1-exp(-b*I)) + s*I";
    assert_eq!(with_r0(model, &[0.9056636064426281])["reproduction_numbers"][0]["period"], 2);

    // β/α times the prey's mean over its limit cycle, by SciPy's DOP853.
    let model = "param r=1,K=4,m=0.5,b=0.3,al=0.2
        init S=1,I=0.1,P=1
        S' = r*S*(1-S/K) - S*P/(1+S) - b*S*I
        I' = b*S*I - al*I
        P' = S*P/(1+S) - m*P";
    assert_near(
        &with_r0(model, &[2.2724998852346876])["reproduction_numbers"][0]["period"],
        &[18.43629396],
        1e-6,
    );
}

#[test]
fn an_infection_without_a_number_says_why() {
    let model = "param a=1,b=0.5,be=3,al=0.7
        init S=50,I=1
        let N=S+I
        S' = a*N - b*S - be*S*I/N
        I' = be*S*I/N - (al+b)*I";
    assert_says(&with_r0(model, &[])["warnings"], "no stable state");
    assert_says(&with_r0("init S = 0.9, I = 0.1\nS' = -S*I\nI' = S*I", &[])["warnings"], "never lost");
}

#[test]
fn growth_and_predation_are_not_called_r0() {
    let harvested = "param r=1,K=1,h=0.3
        init N=0.5
        N' = r*N*(1-N/K) - h*N";
    let staged = "param b=2,m=0.5,d=0.1,e=0.3,K=100
        init J=1,A=1
        J' = b*A*(1-A/K) - (m+d)*J
        A' = m*J - e*A";
    for model in [harvested, staged] {
        let found = with_r0(model, &[]);
        assert!(found.get("R0").is_none() && !found.to_string().contains("R₀"));
    }

    // aK/(m(1 + ahK)).
    let found = answer("equilibria predator-prey", "");
    assert_eq!(each(&found["reproduction_numbers"], "kind"), json!(["invader"]));
    assert_near(&found["R0"], &[1.6], 1e-12);
    for example in ["predator-prey", "cryptic", "competition", "hastings-powell"] {
        assert!(!answer(&format!("equilibria {example}"), "").to_string().contains("R₀"), "{example}");
    }

    // Plankton in a closed water column.
    let model = "param V=1,k=0.5,g=0.6,m=0.1,d=0.2,e=0.7
        init N=4,P=0.5,Z=0.2
        N' = -V*N/(k+N)*P + m*P + d*Z + (1-e)*g*P*Z
        P' = V*N/(k+N)*P - m*P - g*P*Z
        Z' = e*g*P*Z - d*Z";
    assert_eq!(numbers(&each(&with_r0(model, &[])["reproduction_numbers"], "R0")).len(), 2);
}

#[test]
fn the_infected_can_be_chosen() {
    let model = "index i,j in 1..5
        param b[i]=1+0.3*i, g=1, mu=0.02
        init S=0.9,I[i]=0.01
        S' = mu - S*sum(j,b[j]*I[j]) - mu*S
        I[i]' = b[i]*S*I[i] - (g+mu)*I[i]";
    let found = answer("equilibria - --infected I[2]", model);
    assert_near(&each(&found["reproduction_numbers"], "R0"), &[1.6 / 1.02], 1e-12);
    assert_near(&answer("equilibria - --infected I", model)["R0"], &[2.5 / 1.02], 1e-12);
    verhulst_with("equilibria - --infected I[9]", model).fails(2, "not a state");
    verhulst_with("equilibria - --infected S,I", model).fails(2, "draws from");
    verhulst_with("equilibria sir --infected R", "").fails(2, "not an infected state");

    // The equations alone cannot tell this from a harvested population.
    let model = "param b = 0.5, g = 0.2, N = 100\ninit I = 1\nI' = b*I*(1 - I/N) - g*I";
    assert_near(&answer("equilibria - --infected I", model)["R0"], &[2.5], 1e-12);
}

#[test]
fn an_outbreak_in_a_map_has_its_peak() {
    // The survivors a/(1 + bx) are no new cases, so R₀ = x/(1 + bx − a). The peak is that of the iteration below.
    let found = answer("equilibria sir-map", "");
    let (mut x, mut y, mut peak) = (0.99, 0.01, 0.0f64);
    for _ in 0..200 {
        x *= (1.0 + 0.5 * y) / (1.0 + y);
        y *= (0.75 + x) / (1.0 + 0.5 * x);
        peak = peak.max(y);
    }
    assert_near(&json!([found["R0"], found["peak"]]), &[0.99 / 0.745, peak], 1e-12);
}

#[test]
fn the_final_size_is_that_of_the_hosts_and_not_of_the_vectors() {
    // Without the infection there are 94000 mosquitoes, so R₀² = a²·94000/(H·g·mv). Next to no host escapes.
    let model = "param f=5,K=1e5,s=0.1,ma=0.2,mv=0.1,a=0.3,H=1e4,g=0.1
        init A=1e4,Sv=1e4,Iv=10,Sh=H,Ih=0,Rh=0
        A' = f*(Sv+Iv)*(1-A/K) - (s+ma)*A
        Sv' = s*A - a*Sv*Ih/H - mv*Sv
        Iv' = a*Sv*Ih/H - mv*Iv
        Sh' = -a*Sh*Iv/H
        Ih' = a*Sh*Iv/H - g*Ih
        Rh' = g*Ih
        time 0..365";
    assert_near(&with_r0(model, &[84.6f64.sqrt()])["final_size"], &[1e4], 1.0);
}

#[test]
fn a_peak_at_an_event_is_found() {
    let model = "param g = 0.2, N = 1e6
        init S = N - 10, I = 10, R = 0, beta = 0.5
        S' = -beta*S*I/N
        I' = beta*S*I/N - g*I
        R' = g*I
        when I > 1e4: beta = 0.15
        time 0..400";
    assert_near(&with_r0(model, &[2.5])["peak"], &[1e4], 1e-5);
}

#[test]
fn the_library_gives_each_number() {
    let mut options = EquilibriaOptions::default();
    options.infected = Some("I".to_owned());
    let model = Model::parse("init S = 0.9, I = 0.1\nS' = 1 - S - 4*S*I\nI' = 4*S*I - 2*I").unwrap();
    let found = model.equilibria(&options).unwrap();
    let [only] = found.reproduction_numbers() else { panic!() };
    assert_eq!((only.kind, only.value, only.invasion_rate), (ReproductionKind::Basic, 2.0, 2.0));
    assert_eq!((&only.infected[..], &only.state[..]), (&[1][..], &[1.0, 0.0][..]));
}

#[test]
fn reed_and_frost_give_the_first_case_back_in_any_population() {
    let model =
        "param N = 1e8, p = 2e-8\ninit S = N - 1, I = 1\nS(t+1) = S*(1 - p)^I\nI(t+1) = S*(1 - (1 - p)^I)";
    assert_eq!(with_r0(model, &[2.0])["disease_free"]["S"], 100_000_000);
    assert_eq!(answer("equilibria - --symbolic", model)["symbolic"]["R0"], "-N*log(1 - p)");
}

#[test]
fn what_lives_on_an_infection_is_judged_where_that_is_endemic() {
    let model = "init x = 10, y = 1, z = 0.01\nx' = 1 - 0.1*x - 0.2*x*y\ny' = 0.2*x*y - 0.5*y - y*z\nz' = 2*y*z - 0.1*z";
    // Without z, x = 2.5 and y = 1.5, so each z leaves 2·1.5/0.1.
    let found = answer("equilibria - --infected z", model);
    assert_near(&found["R0"], &[30.0], 1e-9);
    assert_eq!(found["warnings"], json!([]));
}

#[test]
fn plants_that_compete_for_sites_are_no_infections() {
    // Tilman (1994).
    let model = "index i, j in 1..5\nparam c[i] = 0.1/0.8^(2*i - 1)\ninit p[i] = 0.01
        p[i]' = c[i]*p[i]*(1 - sum(j, if(j <= i, p[j], 0))) - 0.1*p[i] - sum(j, if(j < i, c[j]*p[j]*p[i], 0))";
    assert_eq!(with_r0(model, &[])["warnings"], json!([]));
}

#[test]
fn virus_is_not_counted_among_the_cases() {
    let model =
        "init T = 4e8, I = 0, V = 0.075\nT' = -3e-5*T*V\nI' = 3e-5*T*V - 4*I\nV' = 0.01*I - 3*V\ntime 0..10";
    let run = verhulst_with("run - --every 0.001", model).ok();
    let peak = run.column("I").into_iter().fold(0.0, f64::max);
    assert_close(answer("equilibria -", model)["peak"].as_f64().unwrap(), peak, 1e-5);
}
